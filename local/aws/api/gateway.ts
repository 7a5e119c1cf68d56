import { randomUUID } from "node:crypto";
import type { IncomingMessage, Server } from "node:http";
import { messageOf } from "../../../common/error.js";
import { arn, type Log } from "../account.js";
import { MAX_PAYLOAD_BYTES } from "../functions/invoke-api.js";
import type { Lambdas } from "../functions/lambdas.js";
import { jsonReply, type Reply, splitTarget } from "../http/call.js";
import { httpServer, readBody } from "../http/server.js";
import type { Stack } from "../template/stack.js";
import { unsupported } from "../template/unsupported.js";
import { toEvent, toReply } from "./payload.js";
import { compileRoutes, type Route } from "./routes.js";

const MAX_BODY_BYTES = 10 * 1024 * 1024;
const MAX_HEAD_BYTES = 10_240;

const refusal = (status: number, message: string): Reply => jsonReply({ message }, status);

async function integrate({ target, timeoutMs }: Route, event: string, requestId: string): Promise<Reply> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => (timer = setTimeout(() => resolve(undefined), timeoutMs)));
  const answer = await Promise.race([target.invoke(event, requestId), late]);
  clearTimeout(timer);
  if (!answer) return refusal(503, "Service Unavailable");
  if (answer.error) return refusal(500, "Internal Server Error");
  if (Buffer.byteLength(answer.payload) > MAX_PAYLOAD_BYTES)
    throw new Error("The function's response is over 6 MB");
  return toReply(answer.payload);
}

/** The template's API Gateway HTTP API, if it has one. */
export function apiGateway(stack: Stack, lambdas: Lambdas, log: Log): Server | undefined {
  const [api, ...others] = stack.ofType("AWS::ApiGatewayV2::Api");
  if (!api) return undefined;
  if (others.length > 0 || api.properties.ProtocolType !== "HTTP")
    throw unsupported("APIs other than one HTTP API");
  for (const property of ["CorsConfiguration", "Body", "Target"]) {
    if (property in api.properties) throw unsupported(`an API's ${property}`);
  }
  const apiId = api.ref;
  const routes = compileRoutes(stack, lambdas);

  async function answer(request: IncomingMessage): Promise<Reply> {
    const { method = "", url = "" } = request;
    const { path } = splitTarget(request);
    if (url.length + request.rawHeaders.join("").length > MAX_HEAD_BYTES)
      return refusal(431, "Request Header Fields Too Large");
    const route = routes.find((candidate) => candidate.match(method, path));
    if (!route) return refusal(404, "Not Found");
    if (!route.rate.allows()) return refusal(429, "Too Many Requests");
    const body = await readBody(request, MAX_BODY_BYTES);
    const requestId = randomUUID();
    const matched = {
      apiId,
      routeKey: route.key,
      requestId,
      pathParameters: route.match(method, path) ?? {},
    };
    const event = body && JSON.stringify(toEvent(request, body, matched));
    if (!event || Buffer.byteLength(event) > MAX_PAYLOAD_BYTES)
      return refusal(413, "Request Entity Too Large");
    const source = route.key === "$default" ? "$default" : `${method}${route.key.split(" ")[1]}`;
    try {
      route.target.requirePermission(
        "apigateway.amazonaws.com",
        arn("execute-api", `${apiId}/$default/${source}`),
      );
      return await integrate(route, event, requestId);
    } catch (error) {
      log(`The API's route ${route.key} failed: ${messageOf(error)}`);
      return refusal(500, "Internal Server Error");
    }
  }

  return httpServer(answer, log);
}
