import { directed, isKnown, type Maybe, positive, times } from "../../common/numbers.js";
import { makerWith } from "./makers.js";
import { watts } from "./plausible.js";
import { type Block, type Device, firstNumber, type Unit, withId } from "./scaled-points.js";

export const INVERTER_IDS = [101, 102, 103, 111, 112, 113, 701];

/** Values of 120 `DERTyp`. */
export const PV_ONLY = 4;
export const PV_AND_STORAGE = 82;

/** One for each device, however many models describe it. */
export interface Inverter {
  device: Device;
  /** The first of its models that gives power. */
  main: Block;
  models: Block[];
  /** Positive out to the grid. */
  W?: number;
  ratedW?: number;
}

export function readInverters(unit: Unit, batteryW: Maybe): Inverter[] {
  const all = withId(unit, ...INVERTER_IDS);
  const firsts = all.filter((block) => all.find(({ device }) => device === block.device) === block);
  return firsts.map((first) => {
    const { device } = first;
    const models = all.filter((block) => block.device === device);
    const main = models.find((block) => isKnown(block.number("W"))) ?? first;
    const nameplates = withId(unit, 120, 702).filter((block) => block.device === device);
    const W = makerWith("output", device)?.output === "unknown" ? undefined : watts(main.number("W"));
    return {
      device,
      main,
      models,
      W: makerWith("acFollowsBattery", device) ? directed(W, times(batteryW, -1)) : W,
      ratedW: positive(firstNumber(nameplates, "WRtg")) ?? positive(firstNumber(nameplates, "WMaxRtg")),
    };
  });
}
