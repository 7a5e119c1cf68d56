import { member, objectOr } from "../../../common/json.js";
import { keyOf } from "../../../protocol/commands.js";
import type { Slot } from "../../../shadow-sunspec/catalogue/layout.js";
import { type PointPath, valueAt } from "../../../shadow-sunspec/values/point-name.js";
import { scalePoint } from "../../../shadow-sunspec/values/scale.js";
import type { StateFile } from "../../host/state-file.js";
import type { Reading } from "../../sources/source.js";

/**
 * The most that a device has held in each of its own maxima, such as 124 `WChaMax`, which is evidence of its size.
 * It is kept so that a maximum that a command has lowered can be put back, even after a restart.
 */
export class HeldMaxima {
  private saved: unknown;

  constructor(state: StateFile) {
    this.saved = state.section("maxima", () => this.saved);
  }

  /** Takes the reading made before a write. In real units; undefined for a point that is no maximum. */
  note(path: PointPath, slot: Slot, { map, document }: Reading): number | undefined {
    if (!slot.name.includes("Max") || !/^(W|VA|var)$/i.test(slot.point.units ?? "")) return undefined;
    const points = member(this.saved, "map") === map.id ? objectOr(member(this.saved, "points")) : {};
    const present = scalePoint(slot, valueAt(document, path), document.sf[path.key]);
    const most = Math.max(Number(points[keyOf(path)]) || 0, Math.abs(Number(present)) || 0);
    this.saved = { map: map.id, points: { ...points, [keyOf(path)]: most } };
    return most;
  }
}
