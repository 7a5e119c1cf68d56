import { objectOr } from "../../common/json.js";
import { type Derived, parseDerived } from "../../protocol/derived.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import { derive, type DeriveOptions } from "../../telemetry/memory/follow-poll.js";
import { emptyMemory, type Memory, parseMemory, recoverMemory } from "../../telemetry/memory/memory.js";
import type { StateFile } from "../host/state-file.js";
import type { Spool } from "../spool/spool.js";

type Counted = Pick<Derived, "chargeWh" | "dischargeWh">;

export interface Totalled {
  derived: Derived;
  /** The totals, kept out of `derived` while they count from 0 and the shadow may hold more. */
  provisional?: Counted;
  warnings: Record<string, string>;
}

/** Keeps what `derived` is made from across restarts, and gets it back from the shadow if the state is lost. */
export class Totals {
  private memory: Memory;
  /** Whether the totals continue those in the shadow. */
  private anchored: boolean;
  /** The totals that this run began with, until the shadow has been seen. */
  private atStart?: Counted;

  constructor(
    private readonly state: StateFile,
    private readonly spool: Spool,
  ) {
    const saved = objectOr(state.section("totals", () => ({ memory: this.memory, anchored: this.anchored })));
    this.memory = saved.memory ? parseMemory(saved.memory) : emptyMemory;
    this.anchored = saved.anchored === true;
  }

  /** The state is saved seldom. The spool has the totals that were last reported. */
  catchUp(): void {
    const { reading, provisional } = this.spool.lastRun ?? {};
    this.anchored ||= parseDerived(reading?.derived)?.chargeWh !== undefined;
    this.memory = recoverMemory(this.memory, this.anchored ? reading?.derived : provisional, false);
    this.atStart = (this.anchored && this.memory.energy) || {};
    this.state.save();
  }

  /**
   * The shadow is ahead if the state was lost, or set back by a power cut or a backup. What has been counted since
   * then goes on top. Only the first sight counts: after that, a difference is an outside edit, to be repaired.
   */
  recover(derivedInShadow: unknown): void {
    const { atStart, spool } = this;
    if (!atStart) return;
    this.atStart = undefined;
    const shown = parseDerived(derivedInShadow) ?? {};
    const lead = (name: keyof Counted): number =>
      Math.max(0, (shown[name] ?? 0) - Math.floor(atStart[name] ?? 0));
    const [chargeWh, dischargeWh] = [lead("chargeWh"), lead("dischargeWh")];
    const isAhead = chargeWh + dischargeWh > 0;
    const missing = { ...shown, ...(shown.chargeWh !== undefined && { chargeWh, dischargeWh }) };
    this.memory = recoverMemory(this.memory, missing, isAhead || !this.anchored);
    if (this.anchored && !isAhead) return;
    this.anchored = true;
    this.state.save();
    spool.addToTotals(chargeWh, dischargeWh);
  }

  add(document: SunSpecDocument, options: DeriveOptions): Totalled {
    const { memory, derived, warnings } = derive(this.memory, document, options);
    this.memory = memory;
    if (this.anchored || derived.chargeWh === undefined) return { derived, warnings };
    const { chargeWh, dischargeWh, ...rest } = derived;
    return { derived: rest, provisional: { chargeWh, dischargeWh }, warnings };
  }
}
