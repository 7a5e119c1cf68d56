import type { DeviceEvent } from "../../protocol/events.js";
import { isBitfield, isEnum } from "../../shadow-sunspec/catalogue/definition.js";
import type { RawValue } from "../../shadow-sunspec/document.js";
import { type PointPath, valueAt } from "../../shadow-sunspec/values/point-name.js";
import { detectEvents, type WatchedStates } from "../../telemetry/events/detect.js";
import type { StateFile } from "../host/state-file.js";
import type { Poll } from "./poller.js";

const CELL_MODEL = 805;

/** Notices when an enum or bitfield that polls read has changed. Such a change is reported at once. */
export class States {
  private points: { path: PointPath; value: RawValue | undefined }[] = [];
  /** Saved, so that a restart announces only what has changed meanwhile. */
  private announced?: WatchedStates;

  constructor(state: StateFile) {
    this.announced = state.section("watched", () => this.announced) as WatchedStates | undefined;
  }

  /** Spool them before the state is next saved. */
  events({ document, ts }: Poll): DeviceEvent[] {
    const { events, states } = detectEvents(this.announced, document, ts);
    this.announced = states;
    return events;
  }

  /** These points' next values count as first seen. */
  forget(isOld: (point: string) => boolean): void {
    this.announced &&= Object.fromEntries(Object.entries(this.announced).filter(([point]) => !isOld(point)));
  }

  changed({ map, document, isNewMap }: Poll): PointPath[] {
    if (isNewMap) {
      this.points = map.models
        .flatMap(({ id, slots }, key) =>
          id === CELL_MODEL ? [] : slots.map((slot) => ({ ...slot, key: String(key) })),
        )
        .filter(({ point }) => isEnum(point) || isBitfield(point))
        .map(({ key, repeat, name }) => ({
          path: { key, repeat, name },
          value: valueAt(document, { key, repeat, name }),
        }));
    }
    const changed: PointPath[] = [];
    for (const point of this.points) {
      const value = valueAt(document, point.path);
      if (value === undefined || value === point.value) continue;
      point.value = value;
      changed.push(point.path);
    }
    return changed;
  }
}
