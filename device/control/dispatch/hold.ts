/** Takes note of a device before the first write, and gives that same device back. */
import { codeOf } from "../../../common/error.js";
import { identify, mayBeSame, type Nameplate } from "../../../telemetry/memory/identity.js";
import type { DeviceMap, Reading } from "../../sources/source.js";
import { checkMode, MODE_MODELS } from "../checks.js";
import type { Drive } from "./drive/drive.js";
import type { Step } from "./drive/registers.js";
import { isFree, keysWith, toRestore } from "./drive/release.js";
import type { Hold } from "./saved.js";
import { isRefusal, NOT_HELD, notHeld, type Writer } from "./writer.js";

/** A release that takes longer than this is an alarm. It is also as long as stopping waits for one. */
export const RELEASE_MS = 10_000;
/** After this many refusals, a write that is acknowledged and lost is tried only now and then, to spare the flash. */
const PATIENCE = { refusals: 10, restMs: 30_000 };

/** Of the model 1 that comes last before this model, or else of the unit's first. */
function nameplateOf({ map, document }: Reading, model: number): Nameplate {
  const at = map.models.findIndex(({ id }) => id === model);
  const commons = keysWith(map, 1);
  const key = commons.findLast((common) => Number(common) < at) ?? commons[0] ?? "";
  const common = document.models[key];
  if (common && !common.fixed) throw new Error("model 1 cannot be read");
  return (common && identify({ models: { 0: common } }).unit?.[0]) ?? {};
}

export const holdOf = (source: string, drive: Drive, reading: Reading): Hold => ({
  source,
  map: reading.map.id,
  nameplate: nameplateOf(reading, drive.model),
  found: drive.found(reading.document),
});

/** What a device refuses in local mode, it will take later. */
const isLocal = async ({ source }: Writer, map: DeviceMap): Promise<boolean> =>
  checkMode((await source.readModels(keysWith(map, ...MODE_MODELS))).document) !== undefined;

/** Once the battery is free, a setting that is refused must not keep the timer, which comes last, from going back. */
async function writeEach(writer: Writer, reading: Reading, steps: Step[]): Promise<void> {
  const refusals: unknown[] = [];
  for (const step of steps)
    await writer.write(reading, [step]).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      refusals.push(error);
    });
  if (refusals.length > 0) throw refusals[0];
}

/** `swapped`: another device answers. `freed`: the setpoint is off, but the device refuses a setting that it had. */
export type Released = "released" | "freed" | "swapped";

/** One release, through all its tries. */
export class Release {
  private refusals = 0;
  private resting?: { until: number; error: unknown };

  constructor(
    private readonly hold: Hold,
    /** When it fell due (monotonic). */
    readonly since: number,
  ) {}

  /** Throws while the release is still owed. */
  async try(writer: Writer, known: DeviceMap | undefined, now: number): Promise<Released> {
    if (this.resting && now < this.resting.until) throw this.resting.error;
    const { found, nameplate } = this.hold;
    const reading = await this.read(writer, known ?? (await writer.source.readRoutine()).map);
    if (!mayBeSame(nameplate, nameplateOf(reading, found.model))) return "swapped";
    const steps = toRestore(reading, found);
    if (typeof steps === "string") throw new Error(steps);
    if (steps.length === 0) return "released";
    try {
      if (!isFree(reading, found)) await writer.write(reading, steps);
      else await writeEach(writer, reading, steps);
      if (toRestore(await this.read(writer, reading.map), found).length === 0) return "released";
      throw notHeld("the device does not keep the settings that it had");
    } catch (error) {
      if (!isRefusal(error) || ++this.refusals < PATIENCE.refusals) throw error;
      if (isFree(reading, found) && !(await isLocal(writer, reading.map))) return "freed";
      if (codeOf(error) === NOT_HELD) this.resting = { until: now + PATIENCE.restMs, error };
      throw error;
    }
  }

  /** With model 1, since a swap that breaks no connection leaves the map as it was. */
  private async read(writer: Writer, map: DeviceMap): Promise<Reading> {
    const reading = await writer.source.readModels(keysWith(map, 1, this.hold.found.model));
    return reading.map === map ? reading : this.read(writer, reading.map);
  }
}
