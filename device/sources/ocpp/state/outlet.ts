import { randomBytes } from "node:crypto";
import type { ConnectorStatus } from "../../../../protocol/charger-head.js";
import { isFlowing, measuredWatts } from "../../../../telemetry/measure/charger.js";
import type { Sample } from "../messages/samples.js";
import { type Moment, precedes } from "./charger-clock.js";
import { type ConnectorState, REGISTERS, type SessionState } from "./connector-state.js";
import { LiveValues } from "./live-values.js";
import { advance, countFrom, onMeter, totalOf } from "./register.js";
import { tally, totalAt } from "./tally.js";
import type { Transaction } from "./transactions.js";

/** Timestamps may be in whole seconds, and a status may have none. */
const STATUS_SLACK_MS = 1000;

const isInUse = (status: ConnectorStatus | undefined): boolean =>
  /^(Preparing|Charging|Suspended)/.test(status ?? "");

/**
 * One connector's sessions and energy. After an outage a charger sends its present status and its queue of old
 * transaction messages in either order, so each message is weighed against what is known to be newer.
 */
export class Outlet {
  readonly live = new LiveValues();

  /** `isMain`: connector 0, which no vehicle uses. */
  constructor(
    readonly state: ConnectorState = { importWh: {}, exportWh: {} },
    private readonly isMain = false,
  ) {}

  hasNewerStatus(moment: Moment): boolean {
    return precedes(moment, this.state.statusAt, STATUS_SLACK_MS);
  }

  setStatus(status: ConnectorStatus, moment: Moment): void {
    const { state } = this;
    const previous = state.status;
    if (status !== previous) this.live.endFlow(status === "Charging");
    if (status === "Available") state.served = undefined;
    else if (state.session?.startedAt !== undefined || (state.session && previous === "Finishing"))
      state.served = true;
    const mayHaveLeft = state.session?.unwatched && state.session.transaction === undefined;
    if (mayHaveLeft && previous === "Finishing" && isInUse(status)) this.close();
    const { session } = state;
    Object.assign(state, { status, statusAt: moment.at });
    if (this.isMain) return;

    const outOfService = /^(Reserved|Unavailable)$/.test(status) && session?.transaction === undefined;
    // After a session, "Finishing" can mean a cable with no vehicle on it.
    const foundFinished = status === "Finishing" && (previous ?? "Available") === "Available";
    if (status === "Available" || outOfService) this.close();
    else if (!session && (isInUse(status) || foundFinished))
      this.open(moment, status !== "Preparing" && (!previous || state.importWh.wh === undefined));
  }

  /** Returns its session, unless the transaction is known to be over already. */
  start(transaction: Transaction, moment: Moment): SessionState | undefined {
    const { state } = this;
    const { id, startWh } = transaction;
    if (startWh !== undefined) transaction.baseWh ??= Math.max(totalAt(state.importWh, moment), startWh);
    const earlier = state.session;
    const hasLeft = state.status === "Available" && this.hasNewerStatus(moment);
    if (moment.late && (hasLeft || precedes(moment, earlier?.startedAt))) {
      this.count({ importWh: startWh }, moment, false);
      return undefined;
    }
    const mayHaveLeft = earlier?.startedAt !== undefined && (earlier.unwatched || moment.late);
    if (mayHaveLeft || earlier?.transaction !== undefined) this.close();

    const session = state.session ?? this.open(moment, false);
    if (session.startedAt === undefined) this.anchor(session, startWh, moment);
    Object.assign(session, { transaction: id, startedAt: moment.at, unwatched: undefined });
    this.count({ importWh: startWh }, moment, true);
    return session;
  }

  /** Takes up a transaction that is running although its start was not seen, or it was thought to be over. */
  adopt(transaction: Transaction, moment: Moment): boolean {
    const { session, status } = this.state;
    const isFree = session?.transaction === undefined || session.unwatched;
    const isOver = status === "Available" || (status !== "Charging" && this.hasNewerStatus(moment));
    if (session?.transaction === transaction.id || !isFree || isOver) return false;
    const adopted = this.start(transaction, moment);
    const isUncounted = adopted?.id !== session?.id || this.state.importWh.from === undefined;
    if (adopted && isUncounted && transaction.startWh === undefined) adopted.partial = true;
    return true;
  }

  stop(id: number, unplugged: boolean, moment: Moment): void {
    const { state } = this;
    if (state.session?.transaction !== id) return;
    Object.assign(state.session, { transaction: undefined, unwatched: moment.late || undefined });
    this.live.endTransaction();
    state.served = !unplugged || undefined;
    if (!this.hasNewerStatus(moment)) {
      if (isInUse(state.status) || (state.status ?? "Available") === "Available") state.status = "Finishing";
    } else if (isInUse(state.status) && (unplugged || moment.late)) {
      this.close();
      this.open({ ...moment, at: state.statusAt ?? moment.at }, false);
      return;
    }
    if (unplugged || state.status === "Available") this.close();
  }

  /** A sample that is late, or of a transaction that is over, counts only for its energy. */
  measure(sample: Sample, moment: Moment, transaction?: Transaction): void {
    const { state } = this;
    const isRunning = transaction !== undefined && state.session?.transaction === transaction.id;
    const isOld = moment.late || (transaction !== undefined && !isRunning);
    const watts = measuredWatts(sample.measurands);
    if (isFlowing(watts) && Number(watts) < 0) state.exports = true;
    const { importWh, exportWh } = sample;
    const isTallied = transaction !== undefined && !this.isMain && tally(state, transaction, importWh);
    // Outside a transaction, such chargers also send 0, or the running transaction's count.
    const isNoLifetime =
      (importWh === 0 && state.importWh.wh === undefined) ||
      (state.importWh.sessionWh !== undefined &&
        state.session?.transaction !== undefined &&
        Number(importWh) < Number(state.importWh.wh));
    const energy = isTallied || isNoLifetime ? { exportWh } : sample;
    this.count(energy, moment, isRunning || !isOld);
    if (isOld || (state.status !== "Charging" && this.hasNewerStatus(moment))) return;
    this.live.take(sample.measurands, moment);
    if (state.session && isRunning) state.session.unwatched = undefined;
  }

  private count(energy: Partial<Sample>, moment: Moment, inSession: boolean): void {
    const { session, status } = this.state;
    const isWaiting =
      status === "Preparing" && !moment.late && session?.startedAt === undefined && !session?.unwatched;
    for (const key of REGISTERS) {
      const [register, wh] = [this.state[key], energy[key]];
      if (wh === undefined) continue;
      advance(register, wh, moment);
      // What the register gains before a charge has begun is not this vehicle's.
      if (session && isWaiting) register.from = onMeter(register, totalOf(register));
      else if (session && inSession) countFrom(register, wh, moment);
      // It is the last vehicle's energy.
      else if (
        session &&
        session.startedAt === undefined &&
        precedes(moment, session.since, -STATUS_SLACK_MS)
      )
        register.from = Math.max(register.from ?? 0, wh);
    }
  }

  /** The first transaction's `meterStart` is where the session's energy counts from, unless it is a placeholder. */
  private anchor(session: SessionState, startWh: number | undefined, moment: Moment): void {
    const { importWh, exportWh } = this.state;
    session.since = Math.min(session.since, moment.at);
    if (precedes(moment, exportWh.at)) exportWh.guessed = true;
    if (startWh === undefined) return;
    const isPlaceholder = startWh < Number(importWh.from) && !moment.late && !precedes(moment, importWh.at);
    if (!isPlaceholder) Object.assign(importWh, { from: startWh, guessed: undefined });
    session.partial = undefined;
  }

  private open({ at }: Moment, partial: boolean): SessionState {
    for (const register of REGISTERS.map((key) => this.state[key]))
      Object.assign(register, { from: onMeter(register, totalOf(register)), guessed: undefined });
    return (this.state.session = {
      id: randomBytes(8).toString("hex"),
      since: at,
      partial: partial || undefined,
    });
  }

  private close(): void {
    if (this.state.session) this.live.endTransaction();
    this.state.session = undefined;
    this.state.importWh.sessionWh = undefined;
  }
}
