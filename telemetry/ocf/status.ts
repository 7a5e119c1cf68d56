/** SunSpec states as OCF's `on`, `off` and `trip`. */
import { isKnown } from "../../common/numbers.js";
import { bitName, setBits } from "../../shadow-sunspec/values/values.js";
import { bitSeverity, stateSeverity } from "../events/severity.js";
import { batteryModels } from "../measure/battery.js";
import type { Inverter } from "../measure/inverter.js";
import { type Block, type Unit, withId } from "../measure/scaled-points.js";

export type OcfStatus = "on" | "off" | "trip";

const CONTACTOR_CLOSED = 0b10;
const RUNNING = /^(CONNECTED|SOC PROTECTION|MPPT|THROTTLED|RUNNING|ON)$/;

function symbol(block: Block, name: string): string | undefined {
  return block.definition(name)?.point.symbols?.[block.number(name) ?? -1];
}

/** Undefined where the word is not known. Warnings do not count. */
function hasAlarm(block: Block, name: string): boolean | undefined {
  const word = block.bits(name);
  const found = block.definition(name);
  if (word === undefined || !found) return undefined;
  return setBits(word).some((bit) => bitSeverity(bitName(found.point, bit)) === "alarm");
}

function statusOf(state: string | undefined): OcfStatus | undefined {
  if (state === undefined) return undefined;
  if (state === "FAULT") return "trip";
  return RUNNING.test(state) ? "on" : "off";
}

export const inverterStatus = ({ main }: Inverter): OcfStatus | undefined =>
  statusOf(symbol(main, "InvSt") ?? symbol(main, "St"));

/** A battery on standby is still connected, unlike an inverter. */
const packStatus = (pack: Block): OcfStatus | undefined =>
  symbol(pack, "State") === "STANDBY" ? "on" : statusOf(symbol(pack, "State"));

export function hasDefect(unit: Unit): boolean | undefined {
  const signs = batteryModels(unit).flatMap((pack) => {
    const status = packStatus(pack);
    return [status && status === "trip", hasAlarm(pack, "Evt1")];
  });
  return signs.some(isKnown) ? signs.includes(true) : undefined;
}

function stringStatus(string: Block, prefix: "Str" | "", packs: Block[]): OcfStatus | undefined {
  const word = string.bits(`${prefix}St`);
  if (word === undefined) return undefined;
  if (word & CONTACTOR_CLOSED) return "on";
  const causes = [symbol(string, `${prefix}ConFail`), symbol(string, `${prefix}DisRsn`)];
  const tripped =
    causes.some((cause = "") => stateSeverity(cause) === "alarm") ||
    hasAlarm(string, `${prefix}Evt1`) ||
    packs.some((pack) => pack.device === string.device && packStatus(pack) === "trip");
  return tripped ? "trip" : "off";
}

/** One for each string's contactor, else one for each battery. */
export function breakerStatuses(unit: Unit): (OcfStatus | undefined)[] {
  const packs = batteryModels(unit);
  const sources = [
    withId(unit, 803).flatMap((bank) => bank.repeats().map((string) => stringStatus(string, "Str", packs))),
    withId(unit, 804).map((string) => stringStatus(string, "", packs)),
  ];
  return sources.find((statuses) => statuses.some(isKnown)) ?? packs.map(packStatus);
}
