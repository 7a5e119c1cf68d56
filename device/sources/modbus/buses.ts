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
export function lineOf(source: { label: string; path?: string }): string {
  try {
    return source.path ? realpathSync(source.path) : source.label;
  } catch {
    return source.label;
  }
}

const framingOf = (source: Source): string =>
  source.kind === "rtu"
    ? `baud ${source.baud}, parity ${source.parity}, stopBits ${source.stopBits}`
    : source.kind;

type Line = string | symbol;

/** One connection and one queue for each host and port, or serial line. Each opens on first use. */
export class Buses {
  /** `uses` has every unit in use, with its line and whose it is. */
  constructor(
    private readonly buses = new Map<Line, Bus>(),
    private readonly uses = new Set<{ line: Line; unit: number; by: Buses }>(),
  ) {}

  /** The same buses, for a user that may `leave` before the others. */
  share(): Buses {
    return new Buses(this.buses, this.uses);
  }

  /** Throws a UsageError for a bad dump, or for settings that contradict another unit's on the same line. */
  unit(source: Source): ModbusUnit {
    if (source.kind === "dump") {
      const dump = loadDump(source.path);
      const bus = new Bus(source, () => Promise.resolve(dumpLink(dump)));
      return this.use(Symbol(), bus, { ...source, base: baseOf(dump) });
    }
    const line = lineOf(source);
    const bus = this.buses.get(line) ?? new Bus(source, (signal) => openWireLink(source, signal));
    if (framingOf(bus.line) !== framingOf(source))
      throw new UsageError(
        "SOURCE_INVALID",
        `${source.label} is used both with ${framingOf(bus.line)} and with ${framingOf(source)}`,
        "Give every device on one line the same",
      );
    return this.use(line, bus, source);
  }

  /** Gives up this user's units, and closes each line that has no other. */
  async leave(): Promise<void> {
    for (const use of [...this.uses].filter(({ by }) => by === this)) {
      this.uses.delete(use);
      const bus = this.buses.get(use.line);
      const others = [...this.uses].filter(({ line }) => line === use.line);
      if (!others.some(({ unit }) => unit === use.unit)) bus?.silent.delete(use.unit);
      if (others.length > 0) continue;
      this.buses.delete(use.line);
      await bus?.close();
    }
  }

  /** Rejects whatever is pending, without waiting for any device. */
  async close(): Promise<void> {
    await Promise.all([...this.buses.values()].map((bus) => bus.close()));
  }

  private use(line: Line, bus: Bus, source: Source): ModbusUnit {
    this.buses.set(line, bus);
    this.uses.add({ line, unit: source.unit, by: this });
    return new ModbusUnit(source, bus);
  }
}
