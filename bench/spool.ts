import { mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { systemClock } from "../device/host/clock.js";
import { Faults } from "../device/host/log.js";
import { Spool } from "../device/spool/spool.js";
import { createDevice } from "../local/simulator/index.js";
import { planShadows } from "../shadow-sunspec/shadows/packing.js";
import { select } from "../shadow-sunspec/shadows/split.js";
import { derive } from "../telemetry/memory/follow-poll.js";
import { emptyMemory } from "../telemetry/memory/memory.js";
import { atMost, type Figure, fixed } from "./report.js";

const READINGS = 30 * 8640;

/** Thirty days offline at the default cadence, written in full, with no limit to thin them. */
export function spool(): Figure[] {
  const folder = mkdtempSync(join(tmpdir(), "sunbridge-bench-"));
  const faults = new Faults({ debug: console.error, info: console.error, warn: console.error });
  const spooled = new Spool({ folder, subject: "spool", limitBytes: Infinity, clock: systemClock, faults });
  const battery = createDevice("evault");
  const [head] = planShadows(battery.document());
  let memory = emptyMemory;
  for (let count = 0; count < READINGS; count++) {
    battery.advance(10);
    const document = select(battery.document(), head);
    const derivation = derive(memory, document, { settings: {}, elapsedMs: 10_000 });
    memory = derivation.memory;
    const reading = {
      ts: 1.8e12 + count * 10_000 + (count % 3),
      readMs: 20 + (count % 7),
      ...document,
      derived: derivation.derived,
    };
    spooled.append({ reading });
  }
  spooled.close();
  const megabytes =
    readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).blocks * 512, 0) / 1e6;
  rmSync(folder, { recursive: true });
  return [
    {
      measure: "spool on disk after 30 days offline, evault",
      value: `${fixed(megabytes, 1)} MB`,
      target: atMost(megabytes, 64, "MB"),
    },
  ];
}
