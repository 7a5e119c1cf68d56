import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import {
  derive,
  type DeriveOptions,
  emptyMemory,
  type Memory,
  parseMemory,
  recoverMemory,
} from "../../telemetry/derive.js";
import { type Derived, parseDerived } from "../../telemetry/derived.js";
import { objectOr } from "../json.js";
import type { Spool } from "../spool/spool.js";
import type { StateFile } from "../state-file.js";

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
  private shadowSeen = false;

  constructor(private readonly state: StateFile) {
    const saved = objectOr(state.section("totals", () => ({ memory: this.memory, anchored: this.anchored })));
    this.memory = saved.memory ? parseMemory(saved.memory) : emptyMemory;
    this.anchored = saved.anchored === true;
  }

  /** The state is saved seldom, to spare the flash. The spool has the totals that were last reported. */
  catchUp(spool: Spool): void {
    const { reading, provisional } = spool.lastRun ?? {};
    this.memory = recoverMemory(this.memory, this.anchored ? reading?.derived : provisional, false);
    this.state.save();
  }

  /** Only the first sight of the shadow counts. After that, a difference is an outside edit, to be repaired. */
  recover(derivedInShadow: unknown, spool: Spool): void {
    if (this.shadowSeen) return;
    this.shadowSeen = true;
    const wasAnchored = this.anchored;
    this.memory = recoverMemory(this.memory, derivedInShadow, !wasAnchored);
    this.anchored = true;
    if (wasAnchored) return;
    this.state.save();
    const base = parseDerived(derivedInShadow) ?? {};
    spool.amend((entry) => {
      const { provisional, reading, ...rest } = entry;
      if (!provisional || !reading) return entry;
      const { chargeWh = 0, dischargeWh = 0 } = provisional as Counted;
      const totals = {
        chargeWh: chargeWh + (base.chargeWh ?? 0),
        dischargeWh: dischargeWh + (base.dischargeWh ?? 0),
      };
      return { ...rest, reading: { ...reading, derived: { ...reading.derived, ...totals } } };
    });
  }

  add(document: SunSpecDocument, options: DeriveOptions): Totalled {
    const { memory, derived, warnings } = derive(this.memory, document, options);
    this.memory = memory;
    if (this.anchored || derived.chargeWh === undefined) return { derived, warnings };
    const { chargeWh, dischargeWh, ...rest } = derived;
    return { derived: rest, provisional: { chargeWh, dischargeWh }, warnings };
  }
}
