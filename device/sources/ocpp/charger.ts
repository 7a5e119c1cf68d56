import type { RPCClient } from "ocpp-rpc";
import { type ChargerHead, parseChargerHead } from "../../../protocol/charger-head.js";
import { WIRE_FORMAT } from "../../../protocol/head.js";
import type { ChargerConfig } from "../../config/schema.js";
import { subjectOf } from "../../host/log.js";
import { Repeater } from "../../host/repeater.js";
import { SAVE_EVERY_MS } from "../../host/state-file.js";
import type { Context } from "../../report/context.js";
import { HeadReporter } from "../../report/head.js";
import type { DeviceStatus, RunningDevice } from "../../report/running-device.js";
import { Connection } from "./connection.js";
import { swapEvent } from "./messages/events.js";
import type { Warn } from "./messages/fields.js";
import { Station } from "./state/station.js";
import { warnings } from "./warnings.js";

/** A charger that is back within this time was never lost. */
const LOST_AFTER_MS = 10_000;
/** How long a charger that reconnects has to correct what is remembered of it, before that is reported. */
const SETTLE_MS = 2000;
const LEAST_STALE_SECONDS = 30;

/** What cannot be read is repaired by the next report. */
function headIn(reported: unknown): ChargerHead | undefined {
  try {
    return parseChargerHead(reported);
  } catch {
    return undefined;
  }
}

/** One charger, connected or not: hands what it has said to the head, at the head's cadence. */
export class Charger implements RunningDevice {
  private readonly station: Station;
  private readonly head: HeadReporter<ChargerHead>;
  private readonly ticking: Repeater;
  private readonly saving: Repeater;
  private readonly warn: Warn;
  /** The interval at which the charger is asked to send meter values. */
  private readonly meterSeconds: number;
  private connection?: Connection;
  /** Monotonic: while connected, when reports may begin; otherwise, when it counts as lost. */
  private waitUntil: number;
  private unreported?: "news" | "urgent";

  constructor(
    private readonly context: Context,
    private readonly config: ChargerConfig,
    private readonly tags: string[],
  ) {
    const { name, reportSeconds, sampleSeconds = reportSeconds, staleSeconds } = config;
    this.head = new HeadReporter<ChargerHead>(context, "charger", config);
    this.station = new Station(config.id, this.head.state);
    this.warn = warnings(context, name, "OCPP_SKIPPED");
    this.meterSeconds = Math.ceil(Math.min(sampleSeconds, staleSeconds / 3));
    this.waitUntil = this.after(LOST_AFTER_MS);
    const tickMs = (sampleSeconds * 1000) / Math.ceil(sampleSeconds);
    this.ticking = new Repeater(context.clock, tickMs, (dueAt) => this.tick(dueAt));
    this.saving = new Repeater(context.clock, SAVE_EVERY_MS, () => this.connection && this.head.state.save());
    this.head.on("fetched", ({ reported }) => this.recover(headIn(reported)));
    this.head.on("ready", () => void this.ticking.runNow());
  }

  start(): void {
    const last = headIn(this.head.spool.lastRun?.reading);
    if (last) this.station.catchUp(last);
    for (const repeater of [this.ticking, this.saving]) void repeater.runNow();
  }

  /** A new connection replaces the old, which may have died unnoticed. */
  attach(client: RPCClient): void {
    const { context, config, station, tags, warn } = this;
    const note = (text: string): void => context.log.info({ device: config.name }, `${config.name}: ${text}`);
    this.connection?.close();
    station.connected();
    this.waitUntil = this.after(station.outlets.size > 0 ? SETTLE_MS : 0);
    const connection = new Connection(client, {
      station,
      tags,
      warn,
      note,
      sampleSeconds: this.meterSeconds,
      remoteStart: config.remoteStart,
      clock: context.clock,
      now: () => context.timeline.now(),
      heard: () => (this.unreported ??= "news"),
      changed: (...events) => {
        this.unreported = "urgent";
        this.head.announce(events);
        this.head.state.save();
        void this.ticking.runNow();
      },
    });
    this.connection = connection;
    context.faults.clear(subjectOf(config.name));
    note("connected");
    client.once("close", () => {
      if (this.connection !== connection || this.ticking.stopped) return;
      this.flush();
      this.connection = undefined;
      this.waitUntil = this.after(LOST_AFTER_MS);
    });
  }

  status(): DeviceStatus {
    return { ...this.head.status(), overdueMs: this.ticking.overdueMs };
  }

  async finish(): Promise<void> {
    this.flush();
    this.ticking.stop();
    this.saving.stop();
    await this.head.finish();
  }

  stop(): void {
    this.head.stop();
  }

  private recover(shadow: ChargerHead | undefined): void {
    const was = this.station.recover(shadow);
    if (was) this.head.announce([swapEvent(was, this.station.info ?? {}, this.context.timeline.now())]);
  }

  /** A quick cadence shortens the waits too. */
  private after(ms: number): number {
    return this.context.clock.monotonic() + Math.min(ms, this.config.reportSeconds * 3000);
  }

  private tick(at: number): void {
    if (this.context.clock.monotonic() < this.waitUntil) return;
    if (this.connection) return this.offer(at, this.unreported === "urgent");
    if (this.head.link?.reachable === false) return;
    const message = "is not connected. Check the charger's OCPP address, id and password.";
    this.context.faults.raise(subjectOf(this.config.name), "CHARGER_ABSENT", message);
    this.head.unreachable("CHARGER_ABSENT");
  }

  /** A charger's last words do not wait for the cadence. */
  private flush(): void {
    if (this.connection && (this.unreported || this.head.isBehindSamples))
      this.offer(this.context.clock.monotonic(), true);
  }

  private offer(at: number, urgent: boolean): void {
    const { heartbeatSeconds, defaultCapacityWh, staleSeconds } = this.config;
    const expected = this.connection?.keepsInterval ? 3 * this.meterSeconds : Infinity;
    const staleMs = 1000 * Math.min(staleSeconds, Math.max(LEAST_STALE_SECONDS, expected));
    const { info } = this.station;
    const reading = (): ChargerHead => {
      const { clock, timeline } = this.context;
      const ts = timeline.now();
      const startedAt = clock.monotonic();
      const connectors = this.station.connectors(ts, staleMs);
      const readMs = Math.round(clock.monotonic() - startedAt);
      this.unreported = undefined;
      return { format: WIRE_FORMAT, ts, readMs, heartbeatSeconds, info, defaultCapacityWh, connectors };
    };
    this.head.offer({ at, urgent, reading });
  }
}
