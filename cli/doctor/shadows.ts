import { SunbridgeError } from "../../common/error.js";
import { parseObject } from "../../common/json.js";
import { chooseClient } from "../../device/cloud/link/choose-client.js";
import type { Connection } from "../../device/cloud/link/connection.js";
import { readCredentials } from "../../device/cloud/link/credentials.js";
import { explainFailure } from "../../device/cloud/link/explain.js";
import type { AgentConfig } from "../../device/config/schema.js";
import { systemClock, within } from "../../device/host/clock.js";
import { ackTopic, AGENT_SHADOW, chargerShadow, shadowTopic, sunspecShadow } from "../../protocol/names.js";
import { agentLog } from "../agent-log.js";
import { addressOf } from "../../device/doctor/tls.js";

const CLOSE_MS = 500;
/** A get may find no shadow. The update has no `state`, so AWS refuses it as malformed, and nothing is stored. */
const HARMLESS = { get: 404, update: 400 };

type Reply = Record<string, unknown>;

/** One MQTT connection with no last will, on which each step is named so that a refusal can be. */
class Probe {
  private lose: (reason: Error) => void = () => undefined;
  private readonly lost = new Promise<never>((_, reject) => (this.lose = reject));
  private awaited?: { clientToken: string; settle: (reply: Reply) => void };
  private requests = 0;

  constructor(private readonly config: AgentConfig) {
    this.lost.catch(() => undefined);
  }

  async open(): Promise<Connection> {
    const { config } = this;
    const dial = await chooseClient(config.mqttClient, agentLog("warn"));
    const dialled = dial({
      ...config.endpoint,
      ...readCredentials(config),
      clientId: config.thing,
      timeoutMs: config.timeoutSeconds * 1000,
      onLost: (reason) => this.lose(new Error(reason)),
      onMessage: (_, payload) => {
        const reply = parseObject(payload);
        if (reply && reply.clientToken === this.awaited?.clientToken) this.awaited?.settle(reply);
      },
    });
    // A client may take a second time-out to find out why the first ran out.
    return this.inTime(dialled, 3).catch((error: unknown) => {
      throw explainFailure(addressOf(config), config.thing, error);
    });
  }

  /** AWS hangs up on what the policy denies, and silently drops a reply that may not be received. */
  async allowed<Result>(what: string, work: Promise<Result>): Promise<Result> {
    return this.inTime(work).catch((cause: Error) => {
      const problem = `AWS ${cause.message === "timeout" ? "did not answer" : "refused"} ${what}`;
      const fix = `Run \`sunbridge provision ${this.config.thing}\` again to attach the device policy, and check that no agent elsewhere runs as this thing`;
      throw new SunbridgeError("SHADOW_DENIED", problem, fix, { cause });
    });
  }

  async request(connection: Connection, shadow: string, operation: "get" | "update"): Promise<Reply> {
    const clientToken = `doctor-${process.pid}-${++this.requests}`;
    const replied = new Promise<Reply>((settle) => (this.awaited = { clientToken, settle }));
    connection.publish(
      `${shadowTopic(this.config.thing, shadow)}/${operation}`,
      JSON.stringify({ clientToken }),
    );
    const checked = replied.then((reply) => {
      // Being throttled also shows that the request was let in.
      if ([undefined, HARMLESS[operation], 429].includes(reply.code as number | undefined)) return reply;
      throw new Error(String(reply.message));
    });
    return this.allowed(`the ${operation} of the shadow ${shadow}`, checked);
  }

  private async inTime<Result>(work: Promise<Result>, timeouts = 1): Promise<Result> {
    const boxed = Promise.race([work, this.lost]).then((result) => ({ result }));
    const done = await within(systemClock, this.config.timeoutSeconds * 1000 * timeouts, boxed);
    if (!done) throw new Error("timeout");
    return done.result;
  }
}

/**
 * Tries what the agent does with its shadows, changing none, and returns their names. `onTime` gets how far this
 * machine's clock is, at least, ahead of AWS's.
 */
export async function probeShadows(
  config: AgentConfig,
  onTime: (aheadMs: number) => void,
): Promise<string[]> {
  const probe = new Probe(config);
  const connection = await probe.open();
  const shadows = [
    AGENT_SHADOW,
    ...config.devices.map(({ name }) => sunspecShadow(name)),
    ...config.chargers.map(({ name }) => chargerShadow(name)),
  ];
  const replies = ["get", "update", "delete"].flatMap((operation) =>
    ["accepted", "rejected"].map((result) => `${shadowTopic(config.thing, "+")}/${operation}/${result}`),
  );
  try {
    for (const filter of [...replies, ackTopic(config.thing)])
      await probe.allowed(`the subscription to ${filter}`, connection.subscribe(filter));
    for (const shadow of shadows) {
      for (const operation of ["get", "update"] as const) {
        const sentAt = Date.now();
        const { timestamp } = await probe.request(connection, shadow, operation);
        if (typeof timestamp !== "number") continue;
        // AWS stamps whole seconds, at some moment between the request and the reply.
        onTime(Math.max(0, sentAt - (timestamp + 1) * 1000) + Math.min(0, Date.now() - timestamp * 1000));
      }
    }
    return shadows;
  } finally {
    await within(systemClock, CLOSE_MS, connection.close());
  }
}
