import { createRPCError, RPCClient } from "ocpp-rpc";
import { codeOf, messageOf } from "../../../common/error.js";
import { isObject } from "../../../common/json.js";
import { printable } from "../../../common/text.js";
import type { Cancel, Clock } from "../../host/clock.js";
import { bearWithFrames } from "./frames.js";
import type { Call } from "./messages/call.js";
import { nameOf, numberOf, quoted, type Warn } from "./messages/fields.js";
import { handlerFor } from "./messages/handlers.js";
import { askForInterval, askForMeasurands, trigger } from "./messages/requests.js";
import { Prompts } from "./prompts.js";
import type { Station } from "./state/station.js";

/** A charger that has just started sends BootNotification first, and takes no requests until it is answered. */
const BOOT_WAIT_MS = 1000;

export interface ConnectionOptions extends Pick<Call, "tags" | "changed"> {
  station: Station;
  clock: Clock;
  now: () => number;
  sampleSeconds: number;
  remoteStart?: boolean;
  warn: Warn;
  note: (message: string) => void;
  heard: () => void;
}

/** One WebSocket connection of a charger: answers its requests, and asks for what is missing. */
export class Connection {
  /** Whether the charger has agreed to `sampleSeconds`. */
  keepsInterval = false;
  private cancelAsking: Cancel;
  private asked = false;
  private awaitsBoot = false;
  private doubting = false;
  private readonly prompts: Prompts;

  constructor(
    private readonly client: RPCClient,
    private readonly options: ConnectionOptions,
  ) {
    const { clock, warn } = options;
    this.prompts = new Prompts(client, options);
    this.cancelAsking = clock.after(BOOT_WAIT_MS, () => void this.ask());
    client.handle(({ method, params }) => Promise.resolve(this.answer(method, params)));
    bearWithFrames(client, warn);
    client.on("socketError", (error: unknown) => {
      const tooLarge = codeOf(error) === "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH";
      warn("socket", `closed its connection: ${tooLarge ? "a frame is over 256 KB" : messageOf(error)}`);
    });
    client.once("close", () => this.cancelAsking());
  }

  close(): void {
    this.client.close({ force: true }).catch(() => undefined);
  }

  private answer(action: unknown, params: unknown): Record<string, unknown> {
    const { station, tags, warn, changed, now, heard, clock } = this.options;
    const handler = handlerFor(action);
    // Some chargers send no payload with a Heartbeat.
    if (!isObject(params) && nameOf(action) !== "heartbeat") {
      warn("payload", `refused a ${quoted(action)} whose payload is not an object`);
      throw createRPCError("FormationViolation", "The payload must be an object", {}) as Error;
    }
    const doubtStatus = (): void => void this.askForStatus();
    const call = {
      params: isObject(params) ? params : {},
      station,
      now: now(),
      tags,
      warn,
      changed,
      doubtStatus,
    };
    const answer = handler(call);
    heard();
    const [name, connector] = [nameOf(action), String(numberOf(call.params.connectorId))];
    if (name === "metervalues" && station.outlets.has(connector)) this.prompts.sampled(connector);
    if (name === "statusnotification") clock.after(0, () => void this.prompts.startIfWaiting(connector));
    if (!this.asked || (this.awaitsBoot && station.info)) {
      this.cancelAsking();
      this.cancelAsking = clock.after(0, () => void this.ask());
    }
    return { ...answer };
  }

  private async ask(): Promise<void> {
    const { client } = this;
    const { station, sampleSeconds, note } = this.options;
    this.asked = true;
    this.awaitsBoot = false;
    const willBoot = !station.info && (await trigger(client, "BootNotification"));
    await this.triggerStatus();
    // Which measurands are safe to ask for depends on the make.
    this.awaitsBoot = willBoot && !station.info;
    const measurands = this.awaitsBoot ? [] : await askForMeasurands(client, station.info);
    this.keepsInterval = await askForInterval(client, sampleSeconds);
    await trigger(client, "MeterValues");
    if (client.state !== RPCClient.OPEN) return;
    this.prompts.watch();
    const what = measurands.length > 0 ? printable(measurands.join(", ")) : "its own choice of measurands";
    note(`sends ${what}, ${this.keepsInterval ? `every ${sampleSeconds} s` : "at its own interval"}`);
  }

  /** Some serve a trigger only if it names a connector. */
  private async triggerStatus(): Promise<boolean> {
    let accepted = await trigger(this.client, "StatusNotification");
    const known = [...this.options.station.outlets.keys()].filter((key) => key !== "0");
    if (accepted && known.length > 0) return true;
    for (const connector of known.length > 0 ? known : ["1"])
      accepted = (await trigger(this.client, "StatusNotification", connector)) || accepted;
    return accepted;
  }

  /** A status that is older than the one before may come from a clock that has gone back. The answer settles it. */
  private async askForStatus(): Promise<void> {
    if (this.doubting) return;
    this.doubting = true;
    if (!(await this.triggerStatus())) return;
    for (const { state } of this.options.station.outlets.values()) state.statusAt = undefined;
    this.doubting = false;
  }
}
