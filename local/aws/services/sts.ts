import { ACCOUNT } from "../account.js";
import { queryService } from "../http/protocols.js";

export const sts = queryService({
  GetCallerIdentity: (_, { callerArn }) => ({ Account: ACCOUNT, Arn: callerArn, UserId: callerArn }),
});
