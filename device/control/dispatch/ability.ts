import type { DispatchStatus } from "../../../protocol/dispatch/status.js";
import type { DeviceConfig } from "../../config/schema.js";
import type { Poller } from "../../document/poller.js";
import type { Clock } from "../../host/clock.js";
import type { DeviceMap, DocumentSource, Reading } from "../../sources/source.js";
import { chooseDrive, keysToChoose } from "./drive/choose.js";
import type { Drive } from "./drive/drive.js";
import type { Found } from "./drive/release.js";

/** Senders share by what the status shows, so a fault that has passed must not stay in it. */
const GOOD_FOR_MS = { able: 600_000, unable: 30_000 };

export interface Survey {
  reading: Reading;
  /** Or why there is none. */
  drive: Drive | string;
  shown: Pick<DispatchStatus, "unable" | "maxChargeW" | "maxDischargeW" | "model" | "timer">;
}

/** Reads all that a dispatch depends on. `found` is given while the battery is held. */
export async function survey(
  source: DocumentSource,
  map: DeviceMap,
  config: DeviceConfig,
  found?: Found,
): Promise<Survey> {
  const reading = await source.readModels(keysToChoose(map));
  if (reading.map !== map) return survey(source, reading.map, config, found);
  const drive = chooseDrive(reading, config);
  if (typeof drive === "string") return { reading, drive, shown: { unable: drive } };
  const { model, timer } = drive;
  return { reading, drive, shown: { ...drive.limits(reading.document, found), model, timer } };
}

/** What a device can do, as last surveyed. */
export class Ability {
  private last?: { map: DeviceMap; shown: Survey["shown"]; at: number };

  constructor(
    private readonly clock: Clock,
    private readonly poller: Poller,
    private readonly config: DeviceConfig,
  ) {}

  get shown(): Survey["shown"] | undefined {
    return this.last?.shown;
  }

  get needsSurvey(): boolean {
    const { last, poller } = this;
    if (!this.config.dispatch || !poller.answers) return false;
    const goodForMs = last?.shown.unable ? GOOD_FOR_MS.unable : GOOD_FOR_MS.able;
    return !last || last.map !== poller.latest?.map || this.clock.monotonic() - last.at >= goodForMs;
  }

  async survey(found: Found | undefined): Promise<Survey> {
    const { source, latest } = this.poller;
    const made = await survey(source, (latest ?? (await source.readRoutine())).map, this.config, found);
    this.last = { map: made.reading.map, shown: made.shown, at: this.clock.monotonic() };
    return made;
  }
}
