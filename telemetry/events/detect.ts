/** Turns changes of state and alarm into events. The agent runs it at every poll. */
import type { DeviceEvent } from "../../protocol/events.js";
import type { PointDefinition } from "../../shadow-sunspec/catalogue/definition.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import { formatPoint } from "../../shadow-sunspec/values/point-name.js";
import { bitName, setBits } from "../../shadow-sunspec/values/values.js";
import { INVERTER_IDS } from "../measure/inverter.js";
import { type Block, readUnit } from "../measure/scaled-points.js";
import { bitSeverity, stateSeverity } from "./severity.js";

/** The last known raw value of each watched point, by its name: `802.State`, `803.StrEvt1[2]`. */
export type WatchedStates = Record<string, number>;

type Change = Omit<DeviceEvent, "timestamp" | "point">;
type Compare = (before: number | undefined, now: number, point: PointDefinition) => Change[];

const changedBits = (before: number, now: number): [bit: number, set: boolean][] =>
  setBits(before ^ now).map((bit) => [bit, (now & (1 << bit)) !== 0]);

const alarms: Compare = (before, now, point) =>
  changedBits(before ?? 0, now).map(([bit, set]) => {
    const name = bitName(point, bit);
    return { kind: "alarm", name, change: set ? "raised" : "cleared", severity: bitSeverity(name) };
  });

/** A state at first sight is no change, but a fault must not go unheard. */
const state: Compare = (before, now, { symbols }) => {
  const nameOf = (value: number): string => symbols?.[value] ?? `STATE_${value}`;
  const name = nameOf(now);
  const entered: Change = { kind: "state", name, change: "entered", severity: stateSeverity(name) };
  if (before !== undefined) return [{ ...entered, previous: nameOf(before) }];
  return entered.severity === "alarm" ? [entered] : [];
};

const switches: Compare = (before, now, point) =>
  changedBits(before ?? now, now).map(([bit, set]) => {
    const name = bitName(point, bit);
    return name.startsWith("CONTACTOR")
      ? { kind: "contactor", name, change: set ? "closed" : "opened", severity: "info" }
      : { kind: "state", name, change: set ? "raised" : "cleared", severity: "info" };
  });

/** Some makers keep plain status in these, with bits set on a healthy battery. */
const vendorBits: Compare = (...args) => alarms(...args).map((change) => ({ ...change, severity: "info" }));

const ALARM_WORDS = { Evt1: alarms, Evt2: alarms, EvtVnd1: vendorBits, EvtVnd2: vendorBits };
const STRING = { St: switches, ConSt: switches, ConFail: state, ...ALARM_WORDS };
const INVERTER = { St: state, Evt1: alarms };

/** 802 `ChaSt` is left out: it turns with every cloud, and the sign of the power says the same. */
const WATCHED: Record<number, [string, Compare][]> = {
  ...Object.fromEntries(INVERTER_IDS.map((id) => [id, Object.entries(INVERTER)])),
  701: Object.entries({ InvSt: state, Alrm: alarms }),
  802: Object.entries({ State: state, LocRemCtl: state, ...ALARM_WORDS }),
  803: Object.entries({ ...STRING, DisRsn: state }).map(([name, compare]) => [`Str${name}`, compare]),
  804: Object.entries(STRING),
};

interface Watched {
  name: string;
  value: number;
  point: PointDefinition;
  compare: Compare;
}

function watchedPoints(document: SunSpecDocument): Watched[] {
  const watched: Watched[] = [];
  let inverter: Block | undefined;
  for (const model of readUnit(document)) {
    const rules = WATCHED[model.id];
    if (!rules) continue;
    if (INVERTER_IDS.includes(model.id)) {
      // An inverter that is described twice still has each event once.
      if (inverter?.device === model.device) continue;
      inverter = model;
    }
    for (const block of model.id === 803 ? model.repeats() : [model]) {
      for (const [name, compare] of rules) {
        const value = compare === state ? block.number(name) : block.bits(name);
        const point = block.definition(name)?.point;
        if (value === undefined || !point) continue;
        const path = { key: block.key, repeat: block.repeat, name };
        watched.push({ name: formatPoint(document, path), value, point, compare });
      }
    }
  }
  return watched;
}

/**
 * Alarms that stand at first sight are raised. A point that is missing or not implemented keeps its last known
 * value. `states` is `before` itself when nothing has changed.
 */
export function detectEvents(
  before: WatchedStates | undefined,
  document: SunSpecDocument,
  timestamp: number,
): { events: DeviceEvent[]; states: WatchedStates } {
  const changed = watchedPoints(document).filter(({ name, value }) => before?.[name] !== value);
  if (before && changed.length === 0) return { events: [], states: before };
  return {
    events: changed.flatMap(({ name, value, point, compare }) =>
      compare(before?.[name], value, point).map((change) => ({ timestamp, ...change, point: name })),
    ),
    states: { ...before, ...Object.fromEntries(changed.map(({ name, value }) => [name, value])) },
  };
}
