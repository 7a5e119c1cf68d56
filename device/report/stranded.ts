/** The spools of devices that have been renamed or removed. They go to the history only, under their old names. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { DeviceKind } from "../../protocol/head.js";
import { DEVICE_NAME } from "../../protocol/names.js";
import { StateFile } from "../host/state-file.js";
import type { Entry } from "../spool/entries.js";
import { Spool } from "../spool/spool.js";
import { correctOnceVerified } from "../spool/true-time.js";
import type { Context } from "./context.js";

/** Only a SunSpec head has `models`. For events alone, the kind makes no difference. */
const kindOf = (entries: Entry[]): DeviceKind =>
  entries.some(({ reading }) => reading && !("models" in reading)) ? "charger" : "sunspec";

function foldersIn(stateDir: string): string[] {
  try {
    return readdirSync(stateDir);
  } catch {
    // Each listed device reports a `stateDir` that cannot be used.
    return [];
  }
}

function send(context: Context, device: string): Spool | undefined {
  const { stateDir, thing, clock, faults, timeline, backfill, log } = context;
  const folder = join(stateDir, device, "spool");
  if (!existsSync(folder)) return undefined;
  // Agents of two things may share a `stateDir`.
  const state = new StateFile(join(stateDir, device, "state.json"), `${device} state`, faults);
  if ((state.section("thing", () => thing) ?? thing) !== thing) return undefined;
  const spool = new Spool({ folder, subject: `${device} spool`, limitBytes: Infinity, clock, faults });
  if (spool.isEmpty) return undefined;
  log.info({ device }, `${device}: no longer in the config; what it spooled will be sent under that name`);
  correctOnceVerified(context, spool);
  backfill.add({ device, kindOf, spool, backlog: () => (timeline.verified ? spool.backlog() : undefined) });
  return spool;
}

/** Returns the spools, to be closed at the end. */
export function sendStranded(context: Context, listed: string[]): Spool[] {
  return foldersIn(context.stateDir)
    .filter((name) => DEVICE_NAME.test(name) && !listed.includes(name))
    .flatMap((device) => {
      try {
        return send(context, device) ?? [];
      } catch (error) {
        context.faults.raiseError(`${device} spool`, error);
        return [];
      }
    });
}
