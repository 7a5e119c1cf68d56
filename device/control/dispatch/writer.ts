import { codeOf, SunbridgeError } from "../../../common/error.js";
import type { SunSpecDocument } from "../../../shadow-sunspec/document.js";
import { powerOf } from "../../../shadow-sunspec/values/scale.js";
import { type Clock, pause } from "../../host/clock.js";
import type { DeviceMap, DocumentSource, Reading } from "../../sources/source.js";
import type { Step } from "./drive/registers.js";
import type { Saved } from "./saved.js";

const READ_BACK_EVERY_MS = 100;
export const NOT_HELD = "DISPATCH_NOT_HELD";

/** Whether the device answered, and would not take a write. */
export const isRefusal = (error: unknown): boolean =>
  [NOT_HELD, "MODBUS_EXCEPTION"].includes(codeOf(error) ?? "");

export const notHeld = (problem: string): SunbridgeError =>
  new SunbridgeError(NOT_HELD, problem, "Check that the device allows control over Modbus");

function shows({ key, slot, value }: Step, before: SunSpecDocument, after: SunSpecDocument): boolean {
  const held = after.models[key]?.fixed?.[slot.name];
  // A timer may count down in the register that sets it.
  const isCounting = slot.name.endsWith("RvrtTms") && Number(held) > 0 && Number(held) < value;
  return (held === value || isCounting) && powerOf(slot, before.sf?.[key]) === powerOf(slot, after.sf?.[key]);
}

/** Makes a dispatch's writes, and counts them. */
export class Writer {
  constructor(
    readonly source: DocumentSource,
    private readonly clock: Clock,
    private readonly readBackMs: number,
    private readonly saved: Pick<Saved, "writes">,
  ) {}

  /** Each step reads back before the next is sent, so that nothing puts in force a setpoint that did not take. */
  async write({ map, document }: Reading, steps: Step[], guard = (): void => undefined): Promise<void> {
    for (const step of steps) {
      await this.send(map, step, guard);
      const writtenAt = this.clock.monotonic();
      for (;;) {
        const after = await this.source.readModels([step.key]);
        if (after.map === map && shows(step, document, after.document)) break;
        guard();
        if (this.clock.monotonic() - writtenAt >= this.readBackMs)
          throw notHeld(`${step.slot.name} was set to ${step.value}, but does not read back so`);
        await pause(this.clock, READ_BACK_EVERY_MS);
      }
    }
  }

  private async send(map: DeviceMap, { key, slot, value }: Step, guard: () => void): Promise<void> {
    try {
      await this.source.write(map, key, slot, value, guard);
    } catch (error) {
      // The read-back tells whether an unanswered write took.
      if (codeOf(error) !== "MODBUS_WRITE_UNKNOWN") throw error;
    }
    this.saved.writes = (this.saved.writes ?? 0) + 1;
  }
}
