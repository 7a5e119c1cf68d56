import { join } from "node:path";
import { type DeviceEvent, type DeviceKind, type DeviceLink, WIRE_FORMAT } from "../../telemetry/wire.js";
import type { Context } from "../context.js";
import { type Fetched, type Known, ShadowSync } from "../shadow/sync.js";
import type { Entry, Reading } from "../spool/entries.js";
import { type Backlog, Spool } from "../spool/spool.js";
import type { StateFile } from "../state-file.js";
import { isNews } from "./news.js";
import { Reachability } from "./reachability.js";

/** At start, the first report waits this long for the shadow, which has AWS's time and any lost totals. */
const STARTUP_GRACE_MS = 3000;
/** Absorbs rounding in sums of fractional periods. */
const SLACK_MS = 1;

export interface HeadOptions<Head extends Reading> {
  device: string;
  kind: DeviceKind;
  shadow: string;
  reportSeconds: number;
  heartbeatSeconds: number;
  state: StateFile;
  /** Asks for an `offer` now: the link is back, and the live state goes first. */
  wake: () => void;
  /** Applies deadbands. */
  damp?: (reported: Head, fresh: Head) => Head;
  /** Keys that stand beside the reading, and what is to remain of `desired`. */
  extras?: (known: Known, reading: object) => { reported: object; desired?: object };
  fetched?: (shadow: Fetched) => void;
  held?: (known: Known) => void;
}

export interface Offer<Head> {
  /** When it was due (monotonic). */
  at: number;
  /** A change of state or alarm, which does not wait for `reportSeconds`. */
  urgent?: boolean;
  /** Called only if a report may be due. */
  reading: () => Head;
  provisional?: object;
}

/**
 * Reports one device's head at its cadence. Each reading that is due goes into the spool, and leaves it when the
 * shadow has accepted it; what the shadow never accepted, and every event, goes out as backlog.
 */
export class HeadReporter<Head extends Reading> {
  readonly spool: Spool;
  readonly sync: ShadowSync;
  private readonly reachability: Reachability;
  private readonly startedAt: number;
  private last?: { reading: Head; at: number; exactAt: number };
  /** The reading that the shadow is to hold, and its id in the spool until it does. */
  private live?: { reading: Head; id?: number };
  private confirmed?: Head;
  /** Since the last connect: the shadow is unread; a fresh reading is awaited; it is on its way; all is normal. */
  private phase: "unread" | "awaiting" | "sending" | "steady" = "unread";
  private connectedAt = Infinity;

  constructor(
    private readonly context: Context,
    private readonly options: HeadOptions<Head>,
  ) {
    const { clock, faults, link, timeline, backfill } = context;
    const { device, kind } = options;
    this.startedAt = clock.monotonic();
    this.reachability = new Reachability(options.state);
    const folder = join(context.stateDir, device, "spool");
    this.spool = new Spool({
      folder,
      subject: `${device} spool`,
      limitBytes: context.spoolBytes,
      clock,
      faults,
    });
    this.sync = new ShadowSync(context, options.shadow, "head", {
      wanted: (known) => this.wanted(known),
      fetched: (shadow) => this.fetched(shadow),
      held: (known) => this.held(known),
    });
    backfill.add({ device, kind, spool: this.spool, backlog: () => this.backlog() });
    timeline.onVerified(() => this.spool.amend((entry) => this.withTrueTime(entry)));
    link.on("up", () => (this.connectedAt = clock.monotonic()));
    link.on("down", () => {
      this.phase = "unread";
      this.live = undefined;
    });
  }

  get link(): DeviceLink | undefined {
    return this.reachability.link;
  }

  /** The `ts` of the last reading that the shadow accepted. */
  get reportedTs(): number | undefined {
    return this.confirmed?.ts;
  }

  /** Takes a reading that was just made, and reports it if it is due. */
  offer({ at, urgent, reading, provisional }: Offer<Head>): void {
    const { device, reportSeconds, heartbeatSeconds, damp } = this.options;
    const { last } = this;
    const forced = this.phase === "awaiting" || this.link?.reachable === false || urgent;
    const passed = (seconds: number, since = -Infinity): boolean => at - since >= seconds * 1000 - SLACK_MS;
    this.setReachable(undefined);
    this.context.backfill.update();
    if (!last && !forced && this.phase === "unread" && at - this.startedAt < STARTUP_GRACE_MS) return;
    const heartbeat = passed(heartbeatSeconds, last?.at);
    if (!forced && !heartbeat && !passed(reportSeconds, last?.at)) return;

    const exact = !last || urgent || passed(heartbeatSeconds, last.exactAt);
    const fresh = exact || !damp ? reading() : damp(last.reading, reading());
    if (last && !forced && !heartbeat && !isNews(last.reading, fresh)) return;
    // History is keyed by `ts`, so two readings must not share one.
    if (fresh.ts === last?.reading.ts) fresh.ts++;
    this.last = { reading: fresh, at, exactAt: exact ? at : last.exactAt };

    const id = this.spool.append({ reading: fresh, provisional, unverified: this.unverified(fresh.ts) });
    this.context.log.debug({ device, ts: fresh.ts }, `${device}: a reading is due, and spooled`);
    if (this.phase === "unread") return;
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

  emit(events: DeviceEvent[]): void {
    if (events.length === 0) return;
    for (const event of events) this.spool.append({ event, unverified: this.unverified(event.timestamp) });
    this.options.state.save();
    // After the report of the reading that showed them.
    setImmediate(() => this.context.backfill.update());
  }

  stop(): void {
    this.sync.stop();
    this.spool.close();
    this.options.state.save();
  }

  private setReachable(reason: string | undefined): void {
    if (reason === undefined && this.link?.reachable) return;
    const event = this.reachability.set(reason, this.context.timeline.now());
    if (event) this.emit([event]);
  }

  private wanted(known: Known): { reported: object; desired?: object } | undefined {
    const { link, live, confirmed } = this;
    if (!link || (link.reachable && !live)) return undefined;
    const reading =
      live?.reading ??
      (confirmed && !(Number(known.reported.ts) > confirmed.ts) ? confirmed : known.reported);
    const extras = this.options.extras?.(known, reading);
    return { ...extras, reported: { ...reading, format: WIRE_FORMAT, link, ...extras?.reported } };
  }

  private fetched(shadow: Fetched): void {
    this.options.fetched?.(shadow);
    if (this.phase !== "unread") return;
    this.phase = "awaiting";
    this.options.wake();
  }

  private held(known: Known): void {
    this.options.held?.(known);
    // By now `live` may be a later reading than the one that was accepted.
    const accepted = this.spool.recentReading(Number(known.reported.ts));
    if (accepted !== undefined && this.link?.reachable) this.spool.confirm([accepted]);
    if (this.live && known.reported.ts === this.live.reading.ts) {
      this.confirmed = this.live.reading;
      this.live.id = undefined;
    }
    if (this.phase === "sending" && accepted !== undefined) this.phase = "steady";
    setImmediate(() => this.context.backfill.update());
  }

  private backlog(): Backlog | undefined {
    const { clock, timeline, timeoutMs } = this.context;
    const liveIsThrough = this.phase === "steady" || (this.link?.reachable === false && this.sync.settled);
    const waitedEnough = clock.monotonic() - this.connectedAt > timeoutMs;
    return timeline.verified && (liveIsThrough || waitedEnough)
      ? this.spool.backlog(this.live?.id)
      : undefined;
  }

  private unverified(ts: number): Entry["unverified"] {
    const { clock, timeline } = this.context;
    return timeline.verified
      ? undefined
      : { boot: clock.boot, monotonic: Math.round(clock.monotonic() - (timeline.now() - ts)) };
  }

  /** Once AWS's clock is known, whatever was spooled since this boot can be given its true time. */
  private withTrueTime(entry: Entry): Entry {
    const { clock, timeline } = this.context;
    const { unverified, reading, event, ...rest } = entry;
    if (unverified?.boot !== clock.boot) return entry;
    return {
      ...rest,
      reading: reading && { ...reading, ts: timeline.correct(reading.ts, unverified.monotonic) },
      event: event && { ...event, timestamp: timeline.correct(event.timestamp, unverified.monotonic) },
    };
  }
}
