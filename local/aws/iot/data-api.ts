import { arn, epochSeconds } from "../account.js";
import {
  AwsError,
  type Call,
  invalidRequest,
  jsonReply,
  notFound,
  type Reply,
  type Service,
} from "../http/call.js";
import { page, restService } from "../http/protocols.js";
import { type Operation, Rejection } from "../shadow/request.js";
import type { Shadows } from "../shadow/shadows.js";
import type { Broker } from "./broker.js";
import { publishProblem } from "./topics.js";

const EXCEPTIONS: Record<number, string> = {
  400: "InvalidRequestException",
  404: "ResourceNotFoundException",
  409: "ConflictException",
  413: "RequestEntityTooLargeException",
  415: "UnsupportedDocumentEncodingException",
  429: "ThrottlingException",
};

/** The data plane calls a refusal by another name than the other services. */
function authorize(call: Call, action: string, resource: string): void {
  try {
    call.authorize(action, arn("iot", resource));
  } catch (error) {
    throw error instanceof AwsError ? new AwsError(403, "ForbiddenException", error.message) : error;
  }
}

/** The IoT data plane over HTTP: shadows, Publish and DeleteConnection. */
export function dataApi(shadows: Shadows, broker: Broker): Service {
  const shadowCall =
    (operation: Operation, action: string) =>
    async (call: Call, thing: string): Promise<Reply> => {
      const name = call.query.get("name") ?? undefined;
      authorize(call, action, name === undefined ? `thing/${thing}` : `thing/${thing}/${name}`);
      const answer = await shadows.request({ thing, name }, operation, call.body, "rest");
      if (answer instanceof Rejection) {
        throw new AwsError(
          answer.code,
          EXCEPTIONS[answer.code] ?? "InternalFailureException",
          answer.message,
        );
      }
      return jsonReply(answer);
    };

  return restService({
    "GET /things/*/shadow": shadowCall("get", "iot:GetThingShadow"),
    "POST /things/*/shadow": shadowCall("update", "iot:UpdateThingShadow"),
    "DELETE /things/*/shadow": shadowCall("delete", "iot:DeleteThingShadow"),

    "GET /api/things/shadow/ListNamedShadowsForThing/*"(call, thing) {
      call.authorize("iot:ListNamedShadowsForThing", "*");
      const size = Number(call.query.get("pageSize") ?? 25);
      const { names, nextToken } = page(shadows.namesOf(thing), size, 100, call.query.get("nextToken"));
      return jsonReply({ results: names, nextToken, timestamp: epochSeconds() });
    },

    "DELETE /connections/*"(call, clientId) {
      authorize(call, "iot:DeleteConnection", `client/${clientId}`);
      if (clientId.startsWith("$")) throw invalidRequest("A client id cannot start with $.");
      const session = broker.clients.find((client) => client.clientId === clientId);
      if (!session) throw notFound(`The client ${clientId} is not connected.`);
      session.willPrevented = call.query.get("preventWillMessage")?.toLowerCase() === "true";
      session.end("API_INITIATED_DISCONNECT");
      return jsonReply({});
    },

    "POST /topics/*"(call, topic) {
      const retain = call.query.get("retain") === "true";
      const qos = Number(call.query.get("qos") ?? 0);
      authorize(call, "iot:Publish", `topic/${topic}`);
      if (retain) authorize(call, "iot:RetainPublish", `topic/${topic}`);
      const problem = publishProblem({ topic, payload: call.body, qos, retain });
      if (problem) throw invalidRequest(`Cannot publish: ${problem}`);
      broker.publish(topic, call.body, { qos: qos === 1 ? 1 : 0, retain });
      return jsonReply({ message: "OK" });
    },
  });
}
