import { join } from "node:path";
import type { DeviceEvent } from "../../protocol/events.js";
import { type DeviceKind, type DeviceLink, WIRE_FORMAT } from "../../protocol/head.js";
import type { Fetched, Known } from "../cloud/shadow/get.js";
import { ShadowSync } from "../cloud/shadow/sync.js";
import type { StateFile } from "../host/state-file.js";
import type { Reading } from "../spool/entries.js";
import { type Backlog, Spool } from "../spool/spool.js";
import { unverifiedAt, withTrueTime } from "../spool/true-time.js";
import { Cadence, type CadenceOptions, type Offer } from "./cadence.js";
import type { Context } from "./context.js";
import { Reachability } from "./reachability.js";

/** At start, the first report waits this long for the shadow, which has AWS's time and any lost totals. */
const STARTUP_GRACE_MS = 3000;

export interface HeadOptions<Head extends Reading> extends CadenceOptions<Head> {
  device: string;
  kind: DeviceKind;
  shadow: string;
  state: StateFile;
  /** Asks for an `offer` now: the link is back, and the live state goes first. */
  wake: () => void;
  /** Keys that stand beside the reading, and what is to remain of `desired`. */
  extras?: (known: Known, reading: object) => { reported: object; desired?: object };
  fetched?: (shadow: Fetched) => void;
  held?: (known: Known) => void;
}

/**
 * Reports one device's head at its cadence. Each reading that is due goes into the spool, and leaves it when the
 * shadow has accepted it; what the shadow never accepted, and every event, goes out as backlog.
 */
export class HeadReporter<Head extends Reading> {
  readonly spool: Spool;
  readonly sync: ShadowSync;
  private readonly reachability: Reachability;
  private readonly cadence: Cadence<Head>;
  private graceEndsAt: number;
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
    this.graceEndsAt = clock.monotonic() + STARTUP_GRACE_MS;
    this.cadence = new Cadence(options);
    this.reachability = new Reachability(context, options.state);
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
    timeline.onVerified(() => this.spool.amend((entry) => withTrueTime(context, entry)));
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
  offer(offer: Offer<Head>): void {
    const { device } = this.options;
    const forced = this.phase === "awaiting" || this.link?.reachable === false;
    this.setReachable(undefined);
    this.context.backfill.update();
    if (!forced && !offer.urgent && offer.at < this.graceEndsAt) return;
    this.graceEndsAt = -Infinity;
    const fresh = this.cadence.due(offer, forced);
    if (!fresh) return;

    const unverified = unverifiedAt(this.context, fresh.ts);
    const id = this.spool.append({ reading: fresh, provisional: offer.provisional, unverified });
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
    for (const event of events)
      this.spool.append({ event, unverified: unverifiedAt(this.context, event.timestamp) });
    // The state says that they have been announced, so they must reach the disk before it.
    this.spool.sync();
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
    const event = this.reachability.set(reason);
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
    const live = this.live?.reading.ts === known.reported.ts ? this.live : undefined;
    // By now `live` may be a later reading than the one that was accepted.
    const accepted = live?.id ?? this.spool.recentReading(Number(known.reported.ts));
    if (accepted !== undefined && this.link?.reachable) this.spool.confirm([accepted]);
    if (live) [this.confirmed, live.id] = [live.reading, undefined];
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
}
