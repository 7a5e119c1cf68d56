import { directed, sum, times, within } from "../../common/numbers.js";
import type { Derived } from "../../protocol/derived.js";
import type { Flow } from "./dc-inputs.js";
import { makerWith } from "./makers.js";
import { counter, measuredAmps, measuredVolts, watts } from "./plausible.js";
import { type Block, type Device, firstNumber, type Unit, withId } from "./scaled-points.js";
import { meterSign } from "./signs.js";

/** Positive is import. */
export interface Meter {
  device: Device;
  W?: number;
  Hz?: number;
  phases: Flow[];
  /** As the meter counts them, even with a reversed clamp. */
  importWh?: number;
  exportWh?: number;
}

export const METER_IDS = [201, 202, 203, 204, 211, 212, 213, 214];

export const meterModels = (unit: Unit): Block[] => withId(unit, ...METER_IDS);

const AT_GRID = /^export\s*\+\s*import$/i;
const ELSEWHERE = /^(ext\w*\.?\s*)?(production|consumption)$/i;

/** The meter at the grid point. Another never stands in for it, since it measures something else. */
export function gridMeter(unit: Unit, { meterIndex }: Derived): Block | undefined {
  const meters = meterModels(unit);
  if (meterIndex !== undefined) return meters[meterIndex];
  const labelled = meters.find(({ device }) => AT_GRID.test(device.options ?? ""));
  return labelled ?? (ELSEWHERE.test(meters[0]?.device.options ?? "") ? undefined : meters[0]);
}

/** An inverter that cannot reach its meter may show zeros for it. In a power cut, the totals would stay. */
export const isBlank = (meter: Block): boolean =>
  !!meter.device.host &&
  meter.number("W") === 0 &&
  firstNumber([meter], "PhVphA", "PhV") === 0 &&
  !meter.number("Hz") &&
  !(counter(meter, "TotWhImp") ?? counter(meter, "TotWhExp"));

export function readMeter(unit: Unit, derived: Derived): Meter | undefined {
  const block = gridMeter(unit, derived);
  if (!block || isBlank(block)) return undefined;
  const { device } = block;
  const asImport = meterSign(device, derived).positive === "import" ? 1 : -1;
  const factor = derived.meterReversed ? -asImport : asImport;

  // The last digit of the model's id is its number of phases; 4 is a delta.
  const letters = ["A", "B", "C"].slice(0, block.id % 10);
  const phase = (name: string, letter: string): number | undefined =>
    block.number(`${name}ph${letter}`) ?? (letters.length === 1 ? block.number(name) : undefined);
  const powers = letters.map((letter) => times(watts(phase("W", letter)), factor));
  const W = times(watts(block.number("W")), factor) ?? sum(powers);
  const unmeasured = W && powers.every((power) => power === 0);
  const isSigned = letters.some((letter) => (phase("A", letter) ?? 0) < 0);
  const isLiteral = makerWith("statesOnlyMeasured", device) !== undefined;
  const total = (name: string): number | undefined =>
    isLiteral && block.number(name) === 0 ? 0 : counter(block, name);

  const phases = letters.map((letter, at) => {
    const power = unmeasured ? undefined : powers[at];
    const V = measuredVolts(phase("PhV", letter), power);
    const A = measuredAmps(phase("A", letter), V, isLiteral ? undefined : power);
    // Most meters give current without a sign, so power gives the direction.
    const direction = power ?? (isSigned || isLiteral ? times(A, factor) : W);
    return { V, A: directed(A && Math.abs(A), direction), W: power };
  });
  const Hz = within(block.number("Hz"), 0, 1000);
  return {
    device,
    W,
    Hz: Hz === 0 && W ? undefined : Hz,
    phases,
    importWh: total("TotWhImp"),
    exportWh: total("TotWhExp"),
  };
}
