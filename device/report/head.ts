import { EventEmitter } from "node:events";
import { join } from "node:path";
import type { DeviceEvent } from "../../protocol/events.js";
import { type DeviceKind, type DeviceLink, WIRE_FORMAT } from "../../protocol/head.js";
import { headName } from "../../protocol/head-name.js";
import { Flapping } from "../../telemetry/events/flapping.js";
import type { Fetched, Known } from "../cloud/shadow/get.js";
import { ShadowSync } from "../cloud/shadow/sync.js";
import { Repeater } from "../host/repeater.js";
import { StateFile } from "../host/state-file.js";
import type { BackfillSource } from "../spool/backfill.js";
import type { Reading } from "../spool/entries.js";
import { type Backlog, Spool } from "../spool/spool.js";
import { correctOnceVerified, unverifiedAt } from "../spool/true-time.js";
import { Cadence, type CadenceOptions, type Offer } from "./cadence.js";
import type { Context } from "./context.js";
import { Reachability } from "./reachability.js";
import type { HeadStatus } from "./running-device.js";
import { Samples } from "./samples.js";

/** At start, the first report waits this long for the shadow, which has AWS's time and any lost totals. */
const STARTUP_GRACE_MS = 3000;
/** How often to look for a flapping that has ended. */
const SETTLE_EVERY_MS = 60_000;

/** The stack takes a report that is five minutes old for a wrong clock. */
const LIVE_FOR_MS = 290_000;

/** Keeps keys of its own in a head. */
export interface Sharer<Head> {
  /** The keys that stand beside this reading, and what is to remain of `desired`. */
  beside: (known: Known, reading: Partial<Head>) => { reported: object; desired?: object };
}

interface HeadEvents {
  /** After each get. */
  fetched: [Fetched];
  /** After each get and each accepted update. */
  held: [Known];
  /** The link is back, and the live state goes first: time for an `offer`. */
  ready: [];
}

/**
 * Reports one device's head at its cadence. Each reading that is due goes into the spool, and leaves it when the
 * shadow has accepted it; samples, events and what the shadow never accepted go out as backlog.
 */
export class HeadReporter<Head extends Reading> extends EventEmitter<HeadEvents> {
  readonly state: StateFile;
  readonly spool: Spool;
  readonly sync: ShadowSync;
  readonly flapping: Flapping;
  sharer?: Sharer<Head>;
  private readonly name: string;
  private readonly reachability: Reachability;
  private readonly cadence: Cadence<Head>;
  private readonly samples: Samples;
  private readonly source: BackfillSource;
  private readonly settling: Repeater;
  private hasSampled = false;
  private graceEndsAt: number;
  /** The reading that the shadow is to hold, and its id in the spool until it does. */
  private live?: { reading: Head; id?: number };
  private confirmed?: Head;
  private reportedTs?: number;
  /**
   * Since the last connect: the shadow is unread; AWS's time is unknown, as after a 404, until the agent's own shadow
   * brings it; a fresh reading is awaited; it is on its way; all is normal.
   */
  private phase: "unread" | "untimed" | "awaiting" | "sending" | "steady" = "unread";
  private connectedAt = Infinity;
  /** From then on its files may be another's, so a late answer from AWS must not reach them. */
  private stopped = false;

  constructor(
    private readonly context: Context,
    private readonly kind: DeviceKind,
    options: CadenceOptions<Head> & { name: string },
  ) {
    super();
    const { clock, faults, link, timeline, backfill, stateDir, spoolBytes: limitBytes } = context;
    const { name } = options;
    this.name = name;
    this.graceEndsAt = clock.monotonic() + STARTUP_GRACE_MS;
    this.cadence = new Cadence(options);
    this.state = new StateFile(join(stateDir, name, "state.json"), `${name} state`, faults);
    this.state.section("thing", () => context.thing);
    this.reachability = new Reachability(context, this.state);
    this.flapping = new Flapping(this.state.section("flapping", () => this.flapping.restless));
    this.settling = new Repeater(clock, SETTLE_EVERY_MS, () => this.announce([]));
    const folder = join(stateDir, name, "spool");
    this.spool = new Spool({ folder, subject: `${name} spool`, limitBytes, clock, faults });
    this.sync = new ShadowSync(context, headName(kind, name), "head", {
      wanted: (known) => this.wanted(known),
      fetched: (shadow) => this.stopped || this.fetched(shadow),
      held: (known) => this.stopped || this.held(known),
    });
    this.samples = new Samples(clock, options, () => setImmediate(() => this.sendSamples()));
    this.source = { device: name, kindOf: () => kind, spool: this.spool, backlog: () => this.backlog() };
    backfill.add(this.source);
    correctOnceVerified(context, this.spool);
    timeline.onVerified(() => {
      if (this.phase === "untimed") this.awaitReading();
      this.sync.update();
    });
    if (link.connected) this.connectedAt = clock.monotonic();
    link.on("up", this.connected).on("down", this.disconnected);
  }

  get link(): DeviceLink | undefined {
    return this.reachability.link;
  }

  /** Whether a sample has been taken since the last report. */
  get isBehindSamples(): boolean {
    return this.cadence.tookSample;
  }

  /** Since the last connect, the live state has reached the shadow or has had its time. Backlog may follow. */
  get hasGoneFirst(): boolean {
    const { clock, timeoutMs } = this.context;
    const liveIsThrough = this.phase === "steady" || (this.link?.reachable === false && this.sync.settled);
    return liveIsThrough || clock.monotonic() - this.connectedAt > timeoutMs;
  }

  status(): HeadStatus {
    const { name, kind, link, reportedTs, sync, spool } = this;
    return {
      name,
      kind,
      link,
      reportedTs,
      inSync: sync.settled && reportedTs !== undefined,
      spool: spool.size,
    };
  }

  /** Takes a reading that was just made, and reports it or keeps it as a sample if it is due. */
  offer(offer: Offer<Head>): void {
    const device = this.name;
    const forced = this.phase === "awaiting" || this.link?.reachable === false;
    this.setReachable(undefined);
    this.context.backfill.update();
    if (!forced && !offer.urgent && offer.at < this.graceEndsAt) return;
    this.graceEndsAt = -Infinity;
    const fresh = this.cadence.due(offer, forced);
    if (!fresh) return;

    const unverified = unverifiedAt(this.context, fresh.ts);
    const isSample = this.cadence.tookSample;
    const beginsBatch = isSample && this.samples.heldFrom === Infinity;
    const id = this.spool.append({ reading: fresh, provisional: offer.provisional, unverified }, beginsBatch);
    this.context.log.debug({ device, ts: fresh.ts }, `${device}: a reading is due, and spooled`);
    this.hasSampled ||= isSample;
    if (isSample) this.samples.hold(id);
    this.samples.releaseIfDue(!isSample, this.spool.room);
    if (isSample || this.phase === "unread" || this.phase === "untimed") return;
    if (this.phase === "awaiting") this.phase = "sending";
    this.live = { reading: fresh, id };
    this.sync.update();
  }

  /** The shadow keeps the last reading, with its old `ts`, and says why there is no newer one. */
  unreachable(reason: string): void {
    this.live = undefined;
    this.setReachable(reason);
    this.sync.update();
    this.context.backfill.update();
  }

  announce(found: DeviceEvent[]): void {
    const events = this.flapping.filter(found, this.context.timeline.now());
    if (events.length === 0) return;
    for (const event of events)
      this.spool.append({ event, unverified: unverifiedAt(this.context, event.timestamp) });
    // The state says that they have been announced, so they must reach the disk before it.
    this.spool.sync();
    this.state.save();
    // After the report of the reading that showed them.
    setImmediate(() => this.context.backfill.update());
  }

  /** Resolves when the shadow holds the last report, and the history the samples. */
  async finish(): Promise<void> {
    const { link, backfill } = this.context;
    if (!link.connected) return;
    this.reportLastSample();
    this.samples.release();
    await Promise.all([this.sync.whenSettled(), this.hasSampled && backfill.finish(this.source)]);
  }

  stop(): void {
    this.stopped = true;
    this.context.link.off("up", this.connected).off("down", this.disconnected);
    this.settling.stop();
    this.samples.stop();
    this.sync.stop();
    this.spool.close();
    this.state.save();
  }

  private readonly connected = (): void => {
    this.connectedAt = this.context.clock.monotonic();
    this.samples.release();
  };

  private readonly disconnected = (): void => {
    this.phase = "unread";
    this.live = undefined;
  };

  /** Lost totals continue from the shadow's, so it must not be left behind the history. */
  private reportLastSample(): void {
    const reading = this.cadence.lastSample;
    if (!reading || !this.live || this.context.timeline.now() - reading.ts > LIVE_FOR_MS) return;
    // With no id it goes in the batch too, in case the stop cuts this report off.
    this.live = { reading };
    this.sync.update();
  }

  private setReachable(reason: string | undefined): void {
    if (reason === undefined && this.link?.reachable) return;
    const isFirst = !this.link;
    const event = this.reachability.set(reason);
    if (event) this.announce([event]);
    if (isFirst) void this.settling.runNow();
  }

  private wanted(known: Known): { reported: object; desired?: object } | undefined {
    const { link, live, confirmed } = this;
    if (!link || !this.context.timeline.verified || (link.reachable && !live)) return undefined;
    const reading =
      live?.reading ??
      (confirmed && !(Number(known.reported.ts) > confirmed.ts) ? confirmed : known.reported);
    const shared = this.sharer?.beside(known, reading as Partial<Head>);
    return { ...shared, reported: { ...reading, format: WIRE_FORMAT, link, ...shared?.reported } };
  }

  private fetched(shadow: Fetched): void {
    this.emit("fetched", shadow);
    if (this.phase !== "unread") return;
    if (this.context.timeline.verified) this.awaitReading();
    else this.phase = "untimed";
  }

  private awaitReading(): void {
    this.phase = "awaiting";
    this.emit("ready");
  }

  private held(known: Known): void {
    this.emit("held", known);
    const live = this.live?.reading.ts === known.reported.ts ? this.live : undefined;
    // By now `live` may be a later reading than the one that was accepted.
    const accepted = live?.id ?? this.spool.recentReading(Number(known.reported.ts));
    if (accepted !== undefined) this.reportedTs = Number(known.reported.ts);
    if (accepted !== undefined && this.link?.reachable) this.spool.confirm([accepted]);
    if (live) {
      this.confirmed = live.reading;
      live.id = undefined;
    }
    if (this.phase === "sending" && accepted !== undefined) this.phase = "steady";
    setImmediate(() => this.context.backfill.update());
  }

  /** Not within a poll, whose events must reach the disk before the state does. */
  private sendSamples(): void {
    // The history will be ahead of the shadow, so after a power cut its totals must come from here.
    this.state.save();
    this.context.backfill.update();
  }

  private backlog(): Backlog | undefined {
    return this.context.timeline.verified && this.hasGoneFirst
      ? this.spool.backlog(this.live?.id, this.samples.heldFrom)
      : undefined;
  }
}
