/** Usage: npm run bench [-- part…]. It needs Linux, and an otherwise idle machine. */
import { cpus } from "node:os";
import { apps } from "./apps.js";
import { batches } from "./batches.js";
import { bytes } from "./bytes.js";
import { fleet } from "./fleet.js";
import { endurance, footprint, poll } from "./footprint.js";
import { health } from "./health.js";
import { dispatch, latency } from "./latency.js";
import { listing } from "./listing.js";
import { modbus } from "./modbus.js";
import { readers } from "./readers/readers.js";
import { recovery } from "./recovery.js";
import type { Figure } from "./report.js";
import { spool } from "./spool.js";
import { trace } from "./trace.js";
import { years } from "./years.js";

const parts: Record<string, () => Figure[] | Promise<Figure[]>> = {
  modbus,
  bytes,
  footprint,
  poll,
  endurance,
  latency,
  dispatch,
  fleet,
  listing,
  batches,
  recovery,
  apps,
  years,
  readers,
  spool,
  health,
  trace,
};

const wanted = process.argv.slice(2);
if (wanted.some((name) => !Object.hasOwn(parts, name))) {
  console.error(`The parts are ${Object.keys(parts).join(", ")}.`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}\n`);
console.log("| measure | result | target |\n| --- | --- | --- |");
for (const [name, part] of Object.entries(parts)) {
  if (wanted.length > 0 && !wanted.includes(name)) continue;
  for (const { measure, value, target } of await part()) {
    console.log(
      `| ${measure} | ${value} | ${target ? `${target[0]}: ${target[1] ? "met" : "**missed**"}` : ""} |`,
    );
  }
}
process.exit();
