/** What some chargers do only when they are asked: sample during a session, and start one. */
import { RPCClient } from "ocpp-rpc";
import { isIdle } from "../../../telemetry/measure/charger.js";
import { Repeater } from "../../host/repeater.js";
import type { ConnectionOptions } from "./connection.js";
import { askToStart, trigger } from "./messages/requests.js";
import { VEHICLE_TAG } from "./messages/transaction-handlers.js";

/** In sampling intervals: the silence that calls for a trigger, and the wait after one is declined. */
const SILENT = 1.5;
const DECLINED = 30;
const OWN_TAG = "SUNBRIDGE";
const LONGEST_TAG = 20;

export class Prompts {
  private readonly watching: Repeater;
  /** Monotonic, by connector. */
  private readonly dueAt = new Map<string, number>();

  constructor(
    private readonly client: RPCClient,
    private readonly options: ConnectionOptions,
  ) {
    this.watching = new Repeater(options.clock, options.sampleSeconds * 500, () => this.triggerSilent());
    client.once("close", () => this.watching.stop());
  }

  watch(): void {
    void this.watching.runNow();
  }

  /** Connector 0 may meter any of them. */
  sampled(connector: string): void {
    for (const key of connector === "0" ? this.options.station.outlets.keys() : [connector])
      this.postpone(key, SILENT);
  }

  /** Asks once for each vehicle, and never after a transaction: that one was stopped on purpose. */
  async startIfWaiting(connector: string): Promise<void> {
    const { station, remoteStart, tags, warn, changed } = this.options;
    const state = station.outlets.get(connector)?.state;
    const isWaiting = (): boolean =>
      state?.status === "Preparing" && state.session !== undefined && state.session.startedAt === undefined;
    if (!remoteStart || !state || state.served || !isWaiting() || this.watching.stopped) return;
    // A vehicle's tag would pass every vehicle off as that one.
    const usable = tags.find((tag) => tag.length <= LONGEST_TAG && !VEHICLE_TAG.test(tag));
    const tag = tags.length === 0 ? OWN_TAG : usable;
    if (!tag)
      return warn(
        "start",
        "cannot start a charge. Add a tag of up to 20 characters, with no VID:, to ocpp.tags",
      );
    state.served = true;
    changed();
    const status = await askToStart(this.client, connector, tag);
    if (status === "Accepted" || !isWaiting()) return;
    // It may never have had the request.
    if (this.client.state !== RPCClient.OPEN) state.served = undefined;
    else warn("start", `did not accept the request to start connector ${connector}`);
  }

  private postpone(connector: string, intervals: number): void {
    const { clock, sampleSeconds } = this.options;
    this.dueAt.set(connector, clock.monotonic() + intervals * sampleSeconds * 1000);
  }

  /** A connector that has sent nothing yet is asked even while idle, for its total. */
  private async triggerSilent(): Promise<void> {
    const { station, clock } = this.options;
    for (const [connector, { state }] of station.outlets) {
      const dueAt = this.dueAt.get(connector);
      const isBusy = state.session && !isIdle({ status: state.status, session: state.session });
      if (connector === "0" || (dueAt !== undefined && (!isBusy || clock.monotonic() < dueAt))) continue;
      const accepted = await trigger(this.client, "MeterValues", connector);
      this.postpone(connector, accepted || !isBusy ? SILENT : DECLINED);
    }
  }
}
