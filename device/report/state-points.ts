import { isBitfield, isEnum } from "../../shadow-sunspec/definition.js";
import type { RawValue } from "../../shadow-sunspec/document.js";
import { type PointPath, valueAt } from "../../shadow-sunspec/point-name.js";
import type { DeviceMap, Reading } from "../sunspec/reader.js";

const CELL_MODEL = 805;

/** Notices when an enum or bitfield that polls read has changed. Such a change is reported at once. */
export class StatePoints {
  private map?: DeviceMap;
  private points: { path: PointPath; value: RawValue | undefined }[] = [];

  changed({ map, document }: Reading): PointPath[] {
    if (map !== this.map) {
      this.map = map;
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
