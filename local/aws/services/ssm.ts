import { arn } from "../account.js";
import { AwsError, type Service } from "../http/call.js";
import { jsonService } from "../http/protocols.js";
import type { Stack } from "../template/stack.js";

export function ssm(stack: Stack): Service {
  const parameters = stack.ofType<{ Type: string; Value: string }>("AWS::SSM::Parameter");
  return jsonService({
    GetParameter({ Name = "" }: { Name?: string }, call) {
      const ARN = arn("ssm", `parameter/${Name.replace(/^\//, "")}`);
      call.authorize("ssm:GetParameter", ARN);
      const found = parameters.find(({ name }) => name === Name);
      if (!found) throw new AwsError(400, "ParameterNotFound", `Parameter ${Name} not found.`);
      const { Type, Value } = found.properties;
      return { Parameter: { Name, ARN, Type, Value, Version: 1, DataType: "text" } };
    },
  });
}
