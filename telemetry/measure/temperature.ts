import { isKnown, type Maybe, mean } from "../../common/numbers.js";
import { shiftDecimal } from "../../shadow-sunspec/values/scale.js";
import type { Inverter } from "./inverter.js";
import { makerWith } from "./makers.js";
import { celsius } from "./plausible.js";
import { type Block, firstNumber, type Unit, withId } from "./scaled-points.js";

const HOTTEST_CABINET_C = 70;

function middle(block: Block, prefix: string): Maybe {
  const ends = [celsius(block.number(`${prefix}Min`)), celsius(block.number(`${prefix}Max`))];
  return ends.every(isKnown) ? mean(ends) : undefined;
}

function bankAverage(bank: Block): Maybe {
  // `ModTmpAvg` was once unsigned, so −1 outside the range is that definition's "not implemented".
  const inRange = isKnown(bank.number("ModTmpMin")) && Number(bank.points?.ModTmpMin) <= -1;
  if (bank.points?.ModTmpAvg === -1 && !(inRange && Number(bank.points.ModTmpMax) >= -1)) return undefined;
  return celsius(bank.number("ModTmpAvg"));
}

/** From the fixed group of 803, which is in the head. */
export const bankTemperature = (unit: Unit): Maybe =>
  mean(withId(unit, 803).map((bank) => bankAverage(bank) ?? middle(bank, "ModTmp")));

/** From strings, modules or cells, which are in the parts. */
export function moduleTemperature(unit: Unit): Maybe {
  const average = (blocks: Block[], name: string): Maybe =>
    mean(blocks.map((block) => celsius(block.number(name))));
  const repeats = (id: number): Block[] => withId(unit, id).flatMap((block) => block.repeats());
  return (
    average(withId(unit, 804), "ModTmpAvg") ??
    average(withId(unit, 805), "CellTmpAvg") ??
    average(repeats(805), "CellTmp") ??
    average(repeats(803), "StrModTmpAvg") ??
    average(repeats(804), "ModCellTmpAvg") ??
    average(withId(unit, 807), "TmpAvg") ??
    mean(withId(unit, 804).map((string) => middle(string, "ModTmp"))) ??
    mean(withId(unit, 805).map((module) => middle(module, "CellTmp")))
  );
}

/** `TmpCab`, checked against another sensor in the same box. */
function cabinetTemperature({ device, models }: Inverter): Maybe {
  const [stated, other] = [firstNumber(models, "TmpCab"), celsius(firstNumber(models, "TmpOt"))];
  if (!isKnown(stated)) return undefined;
  const mayBeTenfold = !!makerWith("tenfoldCabinet", device);
  if (!isKnown(other)) return mayBeTenfold && stated > HOTTEST_CABINET_C ? undefined : celsius(stated);
  const tenth = shiftDecimal(stated, -1);
  const gap = Math.abs(stated - other);
  if (gap <= (mayBeTenfold ? 15 : 50) || gap <= Math.abs(tenth - other)) return celsius(stated);
  return mayBeTenfold ? celsius(tenth) : undefined;
}

export function inverterTemperature(inverter: Inverter): Maybe {
  const sink = celsius(firstNumber(inverter.models, "TmpSnk"));
  const cabinet = cabinetTemperature(inverter);
  // Exactly 0 in a warm cabinet is a sensor that is not there.
  return sink === 0 && (cabinet ?? 0) > 10 ? cabinet : (sink ?? cabinet);
}
