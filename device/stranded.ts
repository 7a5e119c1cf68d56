/** The spools of devices that have been renamed or removed. They go to the history only, under their old names. */
import { existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import type { DeviceKind } from "../protocol/head.js";
import { spoolLeftOpen } from "./document/health.js";
import { StateFile } from "./host/state-file.js";
import { diskError } from "./host/disk.js";
import type { Entry } from "./spool/entries.js";
import { HealthSpool } from "./spool/health-spool.js";
import { Spool } from "./spool/spool.js";
import { correctOnceVerified } from "./spool/true-time.js";
import type { Context } from "./report/context.js";

/** Only a SunSpec head has `models`. For events alone, the kind makes no difference. */
const kindOf = (entries: Entry[]): DeviceKind =>
  entries.some(({ reading }) => reading && !("models" in reading)) ? "charger" : "sunspec";

export type Stranded = Pick<Spool, "close">;

function closing({ faults }: Context, spool: Spool): Stranded {
  const { folder, subject } = spool.options;
  const damaged = ["journal", "corrections"].filter(
    (name) => faults.of(`${subject} ${name}`)?.code === "SPOOL_DAMAGED",
  );
  function close(): void {
    spool.close();
    if (!spool.isEmpty) return;
    // Nothing will rewrite these files, so each start would report them again.
    try {
      for (const name of damaged.splice(0)) {
        renameSync(join(folder, name), join(folder, `${name}.damaged`));
        faults.clear(`${subject} ${name}`);
      }
    } catch (error) {
      faults.raiseError(subject, diskError(folder, error));
    }
  }
  if (spool.isEmpty) close();
  return { close };
}

function send(context: Context, device: string): Stranded[] {
  const { stateDir, thing, clock, faults, timeline, backfill, log } = context;
  const folder = join(stateDir, device, "spool");
  if (!["spool", "health"].some((name) => existsSync(join(stateDir, device, name)))) return [];
  // Agents of two things may share a `stateDir`.
  const state = new StateFile(join(stateDir, device, "state.json"), `${device} state`, faults);
  if ((state.section("thing", () => thing) ?? thing) !== thing) return [];
  const spool = new Spool({ folder, subject: `${device} spool`, limitBytes: Infinity, clock, faults });
  if (!spool.isEmpty) {
    log.info({ device }, `${device}: no longer in the config; what it spooled will be sent under that name`);
    correctOnceVerified(context, spool);
    backfill.add({ device, kindOf, spool, backlog: () => (timeline.verified ? spool.backlog() : undefined) });
  }
  const health = new HealthSpool(context, device);
  spoolLeftOpen(state, health);
  return [spool, health].map((one) => closing(context, one));
}

/** Returns the device's spools, to be closed at the end. */
export function sendStranded(context: Context, device: string): Stranded[] {
  try {
    return send(context, device);
  } catch (error) {
    context.faults.raiseError(`${device} spool`, error);
    return [];
  }
}
