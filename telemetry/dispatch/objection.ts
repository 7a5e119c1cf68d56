/** What, in a battery's own state, forbids a dispatch. */
import type { Cause } from "../../protocol/dispatch/status.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import { detectEvents } from "../events/detect.js";
import { batteryModels } from "../measure/battery.js";
import { holdsBattery } from "../measure/dc-inputs.js";
import { percent } from "../measure/plausible.js";
import { type Block, firstNumber, readUnit, withId } from "../measure/scaled-points.js";

export interface Objection {
  cause: Cause;
  reason: string;
}

const DISCONNECTED = 1;
const STORAGE_ERROR = 2;
const CHARGING = { sign: 1, end: 100, state: 5, word: "full", reserves: ["SocRsvMax", "SoCMax"] };
const DISCHARGING = {
  sign: -1,
  end: 0,
  state: 2,
  word: "empty",
  reserves: ["SoCRsvMin", "MinRsvPct", "SoCMin"],
};

/** Only what the events call an alarm counts: no warning, and no maker's status bit. */
export function alarmIn(document: SunSpecDocument): Objection | undefined {
  const unit = readUnit(document);
  const alarm = detectEvents(undefined, document, 0).events.find(({ severity }) => severity === "alarm");
  if (alarm) return { cause: "alarm", reason: `${alarm.point} shows ${alarm.name}` };
  if (withId(unit, 713).some((block) => block.number("Sta") === STORAGE_ERROR))
    return { cause: "alarm", reason: "713.Sta shows ERROR" };
  const packs = batteryModels(unit);
  return packs.length > 0 && packs.every((pack) => pack.number("State") === DISCONNECTED)
    ? { cause: "alarm", reason: "802.State shows DISCONNECTED" }
    : undefined;
}

/** `blocks` describe one pack. A reserve of 0 is one that is not filled in. */
function reserveOf(blocks: Block[], way: typeof CHARGING): Objection | undefined {
  const soc = percent(firstNumber(blocks, "SoC", "ChaState"));
  if (soc === undefined) return { cause: "unreadable", reason: "the battery gives no state of charge" };
  for (const block of blocks) {
    for (const name of way.reserves) {
      const edge = percent(block.number(name));
      if (edge && (soc - edge) * way.sign >= 0)
        return {
          cause: "reserve",
          reason: `the battery is at ${soc} %, and ${block.id}.${name} is ${edge} %`,
        };
    }
  }
  const isAtEnd = soc === way.end || firstNumber(blocks, "ChaSt") === way.state;
  return isAtEnd ? { cause: "reserve", reason: `the battery is ${way.word}` } : undefined;
}

/** The first pack to reach a reserve ends it, since a setpoint cannot spare one. */
export function reserveIn(document: SunSpecDocument, watts: number): Objection | undefined {
  if (watts === 0) return undefined;
  const unit = readUnit(document);
  const shared = withId(unit, 713, 124).filter((block) => holdsBattery(block) || block.number("MinRsvPct"));
  const packs = batteryModels(unit).map((pack) => [pack, ...shared]);
  return (packs.length > 0 ? packs : [withId(unit, 713, 124)])
    .map((blocks) => reserveOf(blocks, watts > 0 ? CHARGING : DISCHARGING))
    .find(Boolean);
}
