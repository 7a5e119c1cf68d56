import { randomUUID } from "node:crypto";
import { SunbridgeError } from "../../common/error.js";
import { type JsonObject, parseObject } from "../../common/json.js";
import { jobsTopic } from "../../protocol/fleet/jobs.js";
import { within } from "../host/clock.js";
import type { Cloud } from "./cloud.js";

const NOTICE = "notify-next";
const FILTERS = [
  NOTICE,
  "start-next/accepted",
  "start-next/rejected",
  "+/update/accepted",
  "+/update/rejected",
];

const failure = (code: string, problem: string): SunbridgeError =>
  new SunbridgeError(code, problem, "The agent tries again");

/** Requests to AWS IoT Jobs and their replies. */
export class JobService {
  /** Whether Jobs has answered over this connection, which shows that the policy allows it. */
  allowed = false;
  private subscribed?: Promise<unknown>;
  private readonly pending = new Map<string, (reply: JsonObject | SunbridgeError) => void>();

  /** `onNotice` is told the execution that is now first in line, if any. */
  constructor(
    private readonly cloud: Cloud,
    onNotice: (execution: unknown) => void,
  ) {
    const prefix = jobsTopic(cloud.thing, "");
    cloud.link.on("message", (topic, payload) => {
      const body = topic.startsWith(prefix) ? parseObject(payload) : undefined;
      if (!body) return;
      if (topic === prefix + NOTICE) return onNotice(body.execution);
      const settle = typeof body.clientToken === "string" && this.pending.get(body.clientToken);
      if (!settle) return;
      this.allowed = true;
      const refusal = `AWS refused a request about a job (${String(body.message).slice(0, 200)})`;
      settle(topic.endsWith("/accepted") ? body : failure(`JOBS_${String(body.code)}`, refusal));
    });
    cloud.link.on("down", () => {
      // AWS gives no reason when it cuts a connection for what the policy does not allow.
      const code = this.allowed ? "OFFLINE" : "JOBS_DENIED";
      for (const settle of this.pending.values()) settle(failure(code, "the connection ended"));
      this.allowed = false;
      this.subscribed = undefined;
    });
  }

  /** Rejects with JOBS_DENIED where the policy seems not to allow it, and with `JOBS_<AWS's code>` on a refusal. */
  async request(name: string, body: object = {}): Promise<JsonObject> {
    const { link, clock, thing, timeoutMs } = this.cloud;
    if (!link.connected) throw failure("OFFLINE", "there is no connection");
    const clientToken = randomUUID().slice(0, 8);
    const answered = new Promise<JsonObject | SunbridgeError>((settle) => {
      this.pending.set(clientToken, settle);
      this.subscribed ??= Promise.all(FILTERS.map((filter) => link.subscribe(jobsTopic(thing, filter))));
      const { subscribed } = this;
      subscribed.then(
        () => {
          if (subscribed === this.subscribed)
            link.publish(jobsTopic(thing, name), JSON.stringify({ ...body, clientToken }));
        },
        () => settle(failure("JOBS_DENIED", "a subscription was refused")),
      );
    });
    const reply = await within(clock, timeoutMs, answered);
    this.pending.delete(clientToken);
    if (!this.allowed) this.subscribed = undefined;
    if (!reply) throw failure("JOBS_UNANSWERED", `AWS IoT Jobs did not answer in ${timeoutMs / 1000} s`);
    if (reply instanceof SunbridgeError) throw reply;
    return reply;
  }
}
