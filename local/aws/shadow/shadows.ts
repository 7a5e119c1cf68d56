import { setTimeout as sleep } from "node:timers/promises";
import type { JsonObject } from "../../../common/json.js";
import { epochSeconds, type Log } from "../account.js";
import type { Background } from "../background.js";
import type { FaultHooks } from "../faults.js";
import type { Folder } from "../folder/folder.js";
import type { Broker } from "../iot/broker.js";
import type { Message } from "../iot/messages.js";
import { THING_NAME } from "../iot/registry.js";
import { SHADOW_REQUEST } from "../iot/topics.js";
import { RateLimit } from "../rate-limit.js";
import { bodyOf, checkEnvelope, clientTokenOf, type Operation, Rejection, type ShadowId } from "./request.js";
import { type Outcome, ShadowStore } from "./store.js";

const SHADOW_NAME = /^[a-zA-Z0-9:_-]{1,64}$/;
const MAX_IN_FLIGHT = 10;

export interface ShadowSettings {
  /** For each thing. 20 by default, as on AWS, where it can be raised. */
  shadowRequestsPerSecond?: number;
  /** How long a request is in flight. 2 by default. */
  shadowLatencyMs?: number;
}

interface ShadowOptions extends ShadowSettings {
  folder: Folder;
  broker: Broker;
  background: Background;
  faults: FaultHooks;
  log: Log;
}

/** The shadow service: its quotas, and its requests and answers over MQTT. */
export class Shadows {
  private readonly store: ShadowStore;
  private readonly usage = new Map<string, { rate: RateLimit; inFlight: number }>();

  constructor(private readonly options: ShadowOptions) {
    this.store = new ShadowStore(options.folder.path("shadows.jsonl"));
    options.broker.messages.listen((message) => this.receive(message));
  }

  namesOf(thing: string): string[] {
    return this.store.namesOf(thing);
  }

  /** Carries out a request and publishes what follows from it. Over REST, only changes are published. */
  async request(
    id: ShadowId,
    operation: Operation,
    payload: Buffer,
    via: "mqtt" | "rest",
  ): Promise<JsonObject | Rejection> {
    const body = bodyOf(payload, operation);
    const completed = (fields: JsonObject): JsonObject => ({
      ...fields,
      // AWS's 404 has no time.
      timestamp: fields.code === 404 ? undefined : epochSeconds(),
      clientToken: clientTokenOf(body),
    });
    const prefix = `$aws/things/${id.thing}/shadow${id.name === undefined ? "" : `/name/${id.name}`}/${operation}`;
    const publish = (level: string, fields: JsonObject): void =>
      this.options.broker.publish(`${prefix}/${level}`, Buffer.from(JSON.stringify(completed(fields))));
    try {
      await this.admit(id, operation);
      checkEnvelope(payload, body);
      const outcome: Outcome = this.store[operation](id, body);
      if (via === "mqtt" || operation !== "get") {
        for (const [level, fields] of Object.entries(outcome)) publish(level, fields as JsonObject);
      }
      return completed(outcome.accepted);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      const { code, message } = error;
      if (code !== 404 && code !== 409) this.options.log(`Rejected ${prefix}: ${code} ${message}`);
      if (via === "mqtt") publish("rejected", { code, message });
      return error;
    }
  }

  private receive({ topic, payload, direction, will }: Message): void {
    const [, thing, name, operation] = SHADOW_REQUEST.exec(topic) ?? [];
    if (thing === undefined || direction === "out" || will) return;
    this.options.background.add(this.request({ thing, name }, operation as Operation, payload, "mqtt"));
  }

  /** Applies the thing's quotas, and keeps the request in flight for a moment. */
  private async admit(id: ShadowId, operation: Operation): Promise<void> {
    const { faults, shadowRequestsPerSecond = 20, shadowLatencyMs = 2 } = this.options;
    if (!THING_NAME.test(id.thing)) throw new Rejection(400, "Invalid thing name");
    if (id.name !== undefined && !SHADOW_NAME.test(id.name)) throw new Rejection(400, "Invalid shadow name");
    const usage = this.usage.get(id.thing) ?? { rate: new RateLimit(shadowRequestsPerSecond), inFlight: 0 };
    this.usage.set(id.thing, usage);
    if (faults.throttle?.({ ...id, operation }) || usage.inFlight >= MAX_IN_FLIGHT || !usage.rate.allows()) {
      throw new Rejection(429, "Too Many Requests");
    }
    usage.inFlight += 1;
    await sleep(shadowLatencyMs);
    usage.inFlight -= 1;
  }
}
