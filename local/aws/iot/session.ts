import { randomUUID } from "node:crypto";
import { arn, LOOPBACK } from "../account.js";
import { RateLimit } from "../rate-limit.js";
import type { Link } from "./link.js";
import type { Principal } from "./registry.js";
import { type Publication, publishProblem, subscribeProblem } from "./topics.js";

export const PUBLISHES_PER_SECOND = 100;
const MAX_SUBSCRIPTIONS = 50;
const MAX_CLIENT_ID_BYTES = 128;

/** One MQTT connection, and what AWS would let it do. Each `…Problem` is undefined where all is well. */
export class Session {
  clientId = "";
  /** Counts this client id's connections, for presence events. */
  versionNumber = 0;
  disconnectReason?: string;
  willPrevented = false;
  readonly filters = new Set<string>();
  /** Shared by both directions. */
  readonly publishes = new RateLimit(PUBLISHES_PER_SECOND);
  private readonly id = randomUUID();

  constructor(
    readonly principal: Principal,
    readonly link: Link,
  ) {}

  /** Hangs up from AWS's side. */
  end(reason: string): void {
    this.disconnectReason = reason;
    this.link.destroy();
  }

  connectProblem(will: Publication | undefined): string | undefined {
    if (Buffer.byteLength(this.clientId) > MAX_CLIENT_ID_BYTES || this.clientId.startsWith("$")) {
      return "the client id is too long or starts with $";
    }
    return this.denial("iot:Connect", `client/${this.clientId}`) ?? (will && this.publishProblem(will));
  }

  publishProblem(publication: Publication): string | undefined {
    const resource = `topic/${publication.topic}`;
    return (
      publishProblem(publication) ??
      this.denial("iot:Publish", resource) ??
      (publication.retain ? this.denial("iot:RetainPublish", resource) : undefined)
    );
  }

  subscribeProblem(filter: string, qos: number): string | undefined {
    if (!this.filters.has(filter) && this.filters.size >= MAX_SUBSCRIPTIONS) {
      return `it has ${MAX_SUBSCRIPTIONS} subscriptions already`;
    }
    return subscribeProblem(filter, qos) ?? this.denial("iot:Subscribe", `topicfilter/${filter}`);
  }

  receiveProblem(topic: string): string | undefined {
    return this.denial("iot:Receive", `topic/${topic}`);
  }

  presence(eventType: "connected" | "disconnected"): object {
    const { clientId, versionNumber, disconnectReason = "CONNECTION_LOST" } = this;
    const clientInitiatedDisconnect = disconnectReason === "CLIENT_INITIATED_DISCONNECT";
    return {
      clientId,
      timestamp: Date.now(),
      eventType,
      sessionIdentifier: this.id,
      principalIdentifier: this.principal.id,
      versionNumber,
      ...(eventType === "connected"
        ? { ipAddress: LOOPBACK }
        : { clientInitiatedDisconnect, disconnectReason }),
    };
  }

  private denial(action: string, resource: string): string | undefined {
    const allowed = this.principal.may(action, arn("iot", resource), this.clientId);
    return allowed ? undefined : `it is not authorized for ${action} on ${resource}`;
  }
}
