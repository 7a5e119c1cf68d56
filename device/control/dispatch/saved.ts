/** A device's `dispatch.json`. It is apart from the state file, which older agents rewrite and operators may delete. */
import { amount, finite, flag, list, shape, text, whole } from "../../../common/well-formed.js";
import type { DispatchSlot } from "../../../protocol/dispatch/schedule.js";
import { type DispatchStatus, parseLast, parseSlot } from "../../../protocol/dispatch/status.js";
import { type Nameplate, parseNameplate } from "../../../telemetry/memory/identity.js";
import { StateFile } from "../../host/state-file.js";
import type { Context } from "../../report/context.js";
import { type Found, parseFound } from "./drive/release.js";
import { dispatchFile } from "./file.js";

export interface Schedule {
  id?: string;
  by?: string;
  /** The id of the map for which it was accepted. */
  map: string;
  slots: DispatchSlot[];
}

/** One slot of a schedule. */
export interface Planned extends Pick<Schedule, "id" | "by"> {
  slot: DispatchSlot;
  /** When its setpoint was in place. */
  from?: number;
}

/** All that is needed to give a device back. It is on disk from before the first write until the release reads back. */
export interface Hold {
  source: string;
  map: string;
  nameplate: Nameplate;
  found: Found;
}

export interface Saved {
  thing?: string;
  schedule?: Schedule;
  /** AWS's time minus the monotonic time of that boot. */
  time?: { boot: string; offset: number };
  hold?: Hold;
  run?: Planned;
  last?: DispatchStatus["last"];
  writes?: number;
  /** The alarms that stand. */
  notFollowed?: boolean;
  notReleased?: boolean;
}

const parseSaved = shape<Saved>({
  thing: text,
  schedule: shape<Schedule>({ id: text, by: text, map: text, slots: list(parseSlot) }, "map", "slots"),
  time: shape<NonNullable<Saved["time"]>>({ boot: text, offset: finite }, "boot", "offset"),
  hold: shape<Hold>(
    { source: text, map: text, nameplate: parseNameplate, found: parseFound },
    "source",
    "map",
    "nameplate",
    "found",
  ),
  run: shape<Planned>({ id: text, by: text, slot: parseSlot, from: amount }, "slot"),
  last: parseLast,
  writes: whole,
  notFollowed: flag,
  notReleased: flag,
});

export interface Store {
  path: string;
  saved: Saved;
  /** Whether `saved` is now safely on disk. */
  save: () => boolean;
  /** Saves it if it has changed, leaving aside the clock's offset, which is not worth a write to the flash. */
  saveChanges: () => void;
}

export function openStore({ stateDir, faults, thing }: Context, device: string): Store {
  const path = dispatchFile(stateDir, device);
  const ifDamaged = "its schedule is lost. Check that the battery is not still held at a setpoint";
  const file = new StateFile(path, `${device} dispatch file`, faults, ifDamaged);
  const saved: Saved = { thing, ...parseSaved(file.section("dispatch", () => saved)) };
  const gist = (): string => JSON.stringify({ ...saved, time: saved.schedule && saved.time?.boot });
  let onDisk = gist();
  function save(): boolean {
    const isSaved = file.save();
    if (isSaved) onDisk = gist();
    return isSaved;
  }
  return { path, saved, save, saveChanges: () => void (gist() === onDisk || save()) };
}
