/** Turns a battery's power into writes to its control model, and says when that is unsafe. Positive watts charge. */
import type { SunSpecDocument } from "../../../../shadow-sunspec/document.js";
import type { DeviceConfig } from "../../../config/schema.js";
import type { DeviceMap } from "../../../sources/source.js";
import { INVERTER_IDS } from "../../../../telemetry/measure/inverter.js";
import { checkMode } from "../../checks.js";
import { CHARGE, DISCHARGE, OUTPUT } from "../../limits/limits.js";
import { type Rating, Ratings } from "../../limits/ratings.js";
import type { Method } from "./method.js";
import { alarmIn, type Objection, reserveIn } from "../../../../telemetry/dispatch/objection.js";
import { Registers, type Step } from "./registers.js";
import { type Found, keysWith } from "./release.js";

export type DriveConfig = Pick<DeviceConfig, "dispatch" | "ratings" | "hasPv" | "writeInLocalMode">;

/** Ratings, reserves, alarms and local mode. */
export const WATCHED_MODELS = [...INVERTER_IDS, 120, 121, 124, 702, 713, 715, 802];

/** It serves one map. Each document that it is given has the models of `keys`, whole and fresh. */
export class Drive {
  readonly model: 704 | 124;
  /** To read before acting, and at each poll while a slot runs. */
  readonly keys: string[];

  constructor(
    readonly map: DeviceMap,
    /** The control model's. */
    readonly key: string,
    /** Whether the device's own timer is used. */
    readonly timer: boolean,
    private readonly method: Method,
    private readonly config: DriveConfig,
  ) {
    this.model = method.model;
    this.keys = keysWith(map, method.model, ...WATCHED_MODELS);
  }

  limits(document: SunSpecDocument, found?: Found): { maxChargeW: number; maxDischargeW: number } {
    const most = (way: number): number => Math.floor(this.tightest(document, way, found).value);
    return { maxChargeW: most(1), maxDischargeW: most(-1) };
  }

  /** Why this power is too much at any time. It is all that can be asked of a slot that lies ahead. */
  excess(document: SunSpecDocument, watts: number, found?: Found): Objection | undefined {
    const { name, value } = this.tightest(document, watts, found);
    const asked = `${watts > 0 ? "charging" : "discharging"} with ${Math.abs(watts)} W`;
    return Math.abs(watts) > value
      ? { cause: "limit", reason: `${asked} is more than ${value} W (${name})` }
      : undefined;
  }

  /** Why this power may not begin, or go on. `found` is given once the agent holds the battery. */
  objection(document: SunSpecDocument, watts: number, found?: Found): Objection | undefined {
    const unread = this.keys.find((key) => !document.models[key]?.fixed);
    if (unread)
      return { cause: "unreadable", reason: `model ${this.map.models[Number(unread)]?.id} cannot be read` };
    const now = this.registers(document);
    const lacking = this.method.lacks(now, this.ratings(document));
    if (lacking) return { cause: "unreadable", reason: `model ${this.model} no longer gives ${lacking}` };
    const local = this.config.writeInLocalMode ? undefined : checkMode(document);
    if (local)
      return { cause: "local", reason: `${local}; \`writeInLocalMode\` in its config overrides that` };
    const taken = found ? undefined : this.method.taken(now);
    if (taken) {
      const reason = `another setpoint is in force (${taken}); stop whatever set it, and set ${this.model}.${this.method.switch} to 0`;
      return { cause: "failed", reason };
    }
    return this.excess(document, watts, found) ?? alarmIn(document) ?? reserveIn(document, watts);
  }

  found(document: SunSpecDocument): Found {
    return { model: this.model, points: this.method.found(this.registers(document)) };
  }

  /** For a document with no objection. Empty once the device holds it; else it also sets and starts the timer. */
  toDrive(document: SunSpecDocument, watts: number, timerSeconds: number): Step[] {
    const [now, ratings] = [this.registers(document), this.ratings(document)];
    const isArmed = !this.timer || now.get(this.method.timer) !== 0;
    if (!isArmed || !this.method.holds(now, ratings, watts))
      this.method.drive(now, ratings, watts, this.timer ? timerSeconds : 0);
    return now.steps;
  }

  /** Restarts the timer, for a document with nothing to drive. These steps rewrite what the device holds. */
  toFeed(document: SunSpecDocument, seconds: number): Step[] {
    if (!this.timer) return [];
    const now = this.registers(document);
    const fed = this.method.fed(now);
    now.set(this.method.timer, seconds);
    now.write(fed, now.get(fed));
    return now.steps;
  }

  private tightest(document: SunSpecDocument, watts: number, found?: Found): Rating {
    const [now, ratings] = [this.registers(document), this.ratings(document)];
    const setting = watts > 0 ? "maxChargeW" : "maxDischargeW";
    const own = ratings.given(watts > 0 ? CHARGE : DISCHARGE);
    // A hybrid can charge from PV with more than its AC rating.
    const isPastAc = watts > 0 && this.model === 124 && own.length > 0;
    const others = [
      ...own,
      ...(isPastAc ? [] : ratings.given(OUTPUT)),
      this.method.reach(now, ratings),
      this.method.displaced?.((found ?? this.found(document)).points, now, watts),
    ];
    return others.reduce<Rating>((least, next) => (next && next.value < least.value ? next : least), {
      name: `dispatch.${setting}`,
      value: this.config.dispatch?.[setting] ?? 0,
    });
  }

  private registers(document: SunSpecDocument): Registers {
    return new Registers(this.map, document, this.key);
  }

  private ratings(document: SunSpecDocument): Ratings {
    return new Ratings(this.map, document, this.key, this.config.ratings);
  }
}
