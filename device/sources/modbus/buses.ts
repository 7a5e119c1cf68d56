import { realpathSync } from "node:fs";
import { UsageError } from "../../../common/error.js";
import { Bus } from "./bus.js";
import { baseOf, loadDump } from "./dump.js";
import { dumpLink } from "./dump-link.js";
import type { Source } from "./source.js";
import { ModbusUnit } from "./unit.js";
import { openWireLink } from "./wire/wire-link.js";

export type { ModbusUnit };

/** One serial port may go by several names. */
function lineOf(source: Source): string {
  try {
    return source.kind === "rtu" ? realpathSync(source.path) : source.label;
  } catch {
    return source.label;
  }
}

const framingOf = (source: Source): string =>
  source.kind === "rtu"
    ? `baud ${source.baud}, parity ${source.parity}, stopBits ${source.stopBits}`
    : source.kind;

/** One connection and one queue for each host and port, or serial line. Each opens on first use. */
export class Buses {
  readonly #buses = new Map<string | symbol, Bus>();

  /** Throws a UsageError for a bad dump, or for settings that contradict another unit's on the same line. */
  unit(source: Source): ModbusUnit {
    if (source.kind === "dump") {
      const dump = loadDump(source.path);
      const bus = new Bus(source, () => Promise.resolve(dumpLink(dump)));
      this.#buses.set(Symbol(), bus);
      return new ModbusUnit({ ...source, base: baseOf(dump) }, bus);
    }
    const line = lineOf(source);
    const bus = this.#buses.get(line) ?? new Bus(source, (signal) => openWireLink(source, signal));
    if (framingOf(bus.line) !== framingOf(source))
      throw new UsageError(
        "SOURCE_INVALID",
        `${source.label} is used both with ${framingOf(bus.line)} and with ${framingOf(source)}`,
        "Give every device on one line the same",
      );
    this.#buses.set(line, bus);
    return new ModbusUnit(source, bus);
  }

  /** Rejects whatever is pending, without waiting for any device. */
  async close(): Promise<void> {
    await Promise.all([...this.#buses.values()].map((bus) => bus.close()));
  }
}
