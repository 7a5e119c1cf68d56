import { randomUUID } from "node:crypto";
import type { IncomingMessage, Server } from "node:http";
import { member } from "../../../common/json.js";
import type { Log } from "../account.js";
import type { Identities } from "../iam/identities.js";
import { isForS3, verifySignature } from "../iam/signature.js";
import { AwsError, type Call, type Reply, type Service, splitTarget, unknownOperation } from "./call.js";
import { errorReply, s3ErrorReply } from "./protocols.js";
import { httpServer, readBody } from "./server.js";

const MAX_REQUEST_MB = 16;
const MAX_OBJECT_MB = 256;

interface EndpointOptions {
  /** By the name that requests are signed for. */
  services: Record<string, Service>;
  identities: Identities;
  /** Gains one for each call, under its IAM action. */
  calls: Record<string, number>;
  log: Log;
}

/** The one endpoint behind `AWS_ENDPOINT_URL`. A request's signature says which service it is for. */
export function awsEndpoint({ services, identities, calls, log }: EndpointOptions): Server {
  async function dispatch(request: IncomingMessage): Promise<Reply> {
    const maxMb = isForS3(request) ? MAX_OBJECT_MB : MAX_REQUEST_MB;
    const body = await readBody(request, maxMb * 1024 * 1024);
    if (!body) throw new AwsError(413, "RequestEntityTooLargeException", `The request is over ${maxMb} MB.`);
    const { identity, service } = verifySignature(request, body, identities);
    const serve = member(services, service) as Service | undefined;
    if (!serve) throw unknownOperation(`the service ${service}`);
    let counted = false;
    const call: Call = {
      ...splitTarget(request),
      method: request.method ?? "",
      headers: request.headers,
      body,
      callerArn: identity.arn,
      authorize(action, resource, context) {
        if (!counted) calls[action] = (calls[action] ?? 0) + 1;
        counted = true;
        identity.require(action, resource, context);
      },
    };
    return serve(call);
  }

  return httpServer(async (request) => {
    const reply = await dispatch(request).catch((error: unknown) => {
      if (!(error instanceof AwsError)) throw error;
      if (error.status === 403) log(`Refused a call: ${error.message}`);
      return isForS3(request) ? s3ErrorReply(error) : errorReply(error, request.headers["content-type"]);
    });
    return { ...reply, headers: { ...reply.headers, "x-amzn-requestid": randomUUID() } };
  }, log);
}
