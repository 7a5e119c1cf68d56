import { codeOf } from "../../common/error.js";
import type { Derived } from "../../protocol/derived.js";
import type { DeviceEvent } from "../../protocol/events.js";
import { type Head, WIRE_FORMAT } from "../../protocol/head.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import { select } from "../../shadow-sunspec/shadows/split.js";
import { formatPoint, type PointPath } from "../../shadow-sunspec/values/point-name.js";
import { replacedEvent } from "../../telemetry/events/replaced.js";
import type { DeriveOptions } from "../../telemetry/memory/follow-poll.js";
import { isPointOf } from "../../telemetry/memory/forget.js";
import { isBattery } from "../../telemetry/memory/identity.js";
import type { DeviceConfig } from "../config/schema.js";
import { subjectOf } from "../host/log.js";
import type { Context } from "../report/context.js";
import { HeadReporter } from "../report/head.js";
import type { HeadStatus } from "../report/running-device.js";
import { type DeviceMap, modelIds, signsOf } from "../sources/source.js";
import { Deadbands } from "./deadbands.js";
import { Details } from "./details.js";
import { Health } from "./health.js";
import type { Poll, Poller } from "./poller.js";
import { States } from "./states.js";
import { Totals } from "./totals.js";

/** Hands each poll's document to the totals, the head, the events, the parts and the health record. */
export class DocumentReporter {
  readonly head: HeadReporter<Head>;
  /** Of the latest poll. */
  derived?: Derived;
  /** Called when other hardware has taken the place of some or all of the device. */
  onSwap = (): void => undefined;
  private readonly totals: Totals;
  private readonly states: States;
  private readonly details: Details;
  private readonly health?: Health;
  private signs?: { map: DeviceMap; settings: DeriveOptions["settings"] };
  private warnings: string[] = [];
  /** When a write was last confirmed (monotonic), until a poll that began after it has been reported. */
  private writtenAt = Infinity;
  /** When a poll last brought serial numbers (monotonic). An older full reading may be other hardware's. */
  private serialsAt = -Infinity;

  constructor(
    private readonly context: Context,
    readonly config: DeviceConfig,
    readonly catalogue: Catalogue,
    readonly poller: Poller,
  ) {
    const deadbands = new Deadbands(config.deadbands, catalogue, false);
    this.head = new HeadReporter<Head>(context, "sunspec", { ...config, deadbands });
    this.totals = new Totals(this.head.state, this.head.spool);
    this.states = new States(this.head.state);
    this.details = new Details(context, config, catalogue, poller.source, (document) =>
      this.health?.inspect(poller.serials.withCommons(document)),
    );
    if (config.health) this.health = new Health(context, config.name, this.head);
    poller.standIn = (dueAt) => this.details.standIn(dueAt);
    poller.serials.isSurprising = ({ map, document }, elapsedMs) =>
      this.totals.isSurprising(document, this.deriveOptions(map, elapsedMs)) ||
      // Modules are read afresh but model 1 is not, and new modules must not go under the old name.
      !!this.totals.recognise(document, this.details.recentOf(map, this.serialsAt)).swap;
    poller.on("read", (poll) => this.take(poll));
    poller.on("lost", (error) => this.lose(error));
    this.head.on("fetched", ({ reported }) => this.totals.recover(reported));
    this.head.on("held", ({ reported }) => this.totals.held(reported.derived));
    this.head.on("ready", () => void poller.repeater.runNow());
  }

  start(): void {
    this.totals.catchUp();
  }

  status(): HeadStatus {
    const status = this.head.status();
    return { ...status, inSync: status.inSync && this.details.settled };
  }

  /** Reads a point that has been written, and reports it at once. */
  async reportWrite(path: PointPath): Promise<void> {
    this.writtenAt = this.context.clock.monotonic();
    await Promise.all([this.poller.repeater.runNow(), this.details.refresh([path])]);
  }

  stop(): void {
    this.details.stop();
    this.health?.close();
  }

  /** Resolves when the cloud has the last report, and the health record. */
  async finish(): Promise<void> {
    await Promise.all([this.head.finish(), this.health?.spool.finish()]);
  }

  close(): void {
    this.health?.spool.close();
    this.head.stop();
  }

  private take(poll: Poll): void {
    const { config } = this;
    const { map, document, ts, readMs, elapsedMs, isNewMap } = poll;
    this.context.faults.clear(subjectOf(config.name));
    if (isNewMap) this.announceMap(poll);
    const replaced = this.noticeSwap(poll);

    const totalled = this.totals.add(document, this.deriveOptions(map, elapsedMs));
    const { derived, provisional, warnings } = totalled;
    this.derived = derived;
    this.warn(map.doubt ? { ...warnings, PROFILE_DOUBTED: map.doubt } : warnings);
    const moved = this.states.changed(poll);
    const isNew = isNewMap || replaced !== undefined;
    const events = moved.length > 0 || isNew ? this.states.events(poll) : [];
    if (replaced) events.unshift(replaced);
    const changed = moved.filter((path) => !this.onlyFlaps(events, formatPoint(document, path)));
    const showsWrite = poll.at >= this.writtenAt;
    if (showsWrite) this.writtenAt = Infinity;
    const urgent = showsWrite || isNew || changed.some(({ key }) => key in map.plan[0]);
    this.head.offer({
      at: poll.dueAt,
      urgent: urgent && !poll.isFirst,
      provisional,
      reading: () => ({
        format: WIRE_FORMAT,
        ts,
        readMs,
        parts: map.plan.length - 1,
        ...select(document, map.plan[0]),
        derived,
        heartbeatSeconds: config.heartbeatSeconds,
        // Plain negation would give −0 in UTC.
        utcOffsetMinutes: 0 - new Date(ts).getTimezoneOffset(),
        ratings: config.ratings,
        profile: map.profile,
      }),
    });
    if (events.length > 0) this.head.announce(events);
    if (this.health?.add(poll, totalled, this.totals.identity)) this.details.readNow();
    this.details.follow(map, poll.followsFailure);
    if (changed.length > 0) void this.details.refresh(changed);
  }

  private deriveOptions(map: DeviceMap, elapsedMs: number | undefined): DeriveOptions {
    if (this.signs?.map !== map) this.signs = { map, settings: signsOf(map, this.config) };
    return { settings: this.signs.settings, elapsedMs, detail: this.details.recent, profile: map.profile };
  }

  /** If this is other hardware than before, forgets all that was the old one's, and gives the event. */
  private noticeSwap({ map, document, serials, at, ts }: Poll): DeviceEvent | undefined {
    if (serials) this.serialsAt = at;
    const swap = this.totals.meet(document, serials ?? this.details.recentOf(map, this.serialsAt));
    if (!swap) return undefined;
    const isOld = (point: string): boolean => isPointOf(swap.roles, point);
    this.states.forget(isOld);
    this.head.flapping.forget(isOld);
    this.details.forget();
    this.onSwap();
    if (isBattery(swap.roles)) this.health?.forget();
    const { name: device } = this.config;
    const event = replacedEvent(swap.was, swap.now, ts);
    this.context.log.warn({ device, code: "DEVICE_REPLACED" }, `${device}: ${event.reason}`);
    return event;
  }

  /** Such a change waits for the cadence, like any value's. */
  private onlyFlaps(events: DeviceEvent[], point: string): boolean {
    const own = events.filter((event) => event.point === point);
    return own.length > 0 && own.every((event) => this.head.flapping.mutes(event));
  }

  private lose(error: unknown): void {
    this.context.faults.raiseError(subjectOf(this.config.name), error);
    // The first reason stands, so that a device that fails in changing ways costs no updates.
    this.head.unreachable(this.head.link?.reason ?? codeOf(error) ?? "UNEXPECTED");
  }

  private announceMap({ map }: Poll): void {
    const { name: device } = this.config;
    const by = map.profile ? ` with the profile ${map.profile}` : "";
    const found = `found ${map.models.length} models (${modelIds(map)})${by}, for ${map.plan.length} shadow${map.plan.length > 1 ? "s" : ""}`;
    for (const text of [found, ...map.oddities]) this.context.log.info({ device }, `${device}: ${text}`);
  }

  private warn(warnings: Record<string, string>): void {
    const { faults } = this.context;
    for (const code of this.warnings) if (!(code in warnings)) faults.clear(`${this.config.name} ${code}`);
    for (const [code, message] of Object.entries(warnings))
      faults.raise(`${this.config.name} ${code}`, code, message);
    this.warnings = Object.keys(warnings);
  }
}
