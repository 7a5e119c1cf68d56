/** An inverter's AC side, phase by phase. */
import { directed, isKnown, type Maybe, positive, round, sum, times, within } from "../../common/numbers.js";
import type { Inverter } from "./inverter.js";
import { makerWith } from "./makers.js";
import { measuredVolts } from "./plausible.js";
import { type Block, firstNumber } from "./scaled-points.js";

export interface GridPhase {
  /** Line to line where there are three phases. */
  volts?: number;
  /** Positive is export. */
  amps?: number;
  /** From 0 to 1. */
  pf?: number;
}

/** Each phase's points in the 100 series, then in 701. */
const PHASES = [
  { neutral: ["PhVphA", "VL1"], line: ["PPVphAB", "VL1L2"], amps: ["AphA", "AL1"], pf: "PFL1" },
  { neutral: ["PhVphB", "VL2"], line: ["PPVphBC", "VL2L3"], amps: ["AphB", "AL2"], pf: "PFL2" },
  { neutral: ["PhVphC", "VL3"], line: ["PPVphCA", "VL3L1"], amps: ["AphC", "AL3"], pf: "PFL3" },
];

const SIGN_BIT = 0x8000;
const LEAST_W_PER_A = 50;

function phaseCount(main: Block): number {
  if (main.id !== 701) return main.id % 10;
  const type = within(main.number("ACType"), 0, 2);
  const last = PHASES.findLastIndex(({ neutral, line }) => firstNumber([main], ...neutral, ...line));
  return (type ?? Math.max(0, last)) + 1;
}

/** The 100 series defines a percentage, yet many devices give a fraction. The power tells 1 % from 1. */
function powerFactor(stated: Maybe, W: Maybe, VA: Maybe): Maybe {
  if (stated === undefined) return undefined;
  const magnitude = Math.abs(stated);
  const isPercent = magnitude > 1 || (isKnown(W) && !!VA && Math.abs(W) / VA < magnitude / 10);
  return within(isPercent ? round(magnitude / 100, 6) : magnitude, 0, 1);
}

/** Where a maker signs an unsigned point, a negative current or its "no value" reads as more than the power allows. */
function phaseAmps(main: Block, names: string[], W: Maybe): Maybe {
  const name = names.find((candidate) => isKnown(main.number(candidate))) ?? "";
  const [amps, raw] = [main.number(name), Number(main.points?.[name])];
  const isWrapped = raw >= SIGN_BIT && (amps ?? 0) * LEAST_W_PER_A > Math.abs(W ?? 0);
  if (!isWrapped || !makerWith("signedCurrents", main.device)) return amps;
  return raw === SIGN_BIT ? undefined : Number(main.scale(name, 2 * SIGN_BIT - raw));
}

export function readGrid({ main, W }: Inverter): GridPhase[] {
  const count = phaseCount(main);
  const read = (...names: string[]): Maybe => firstNumber([main], ...names);
  const phases = PHASES.slice(0, count).map((names) => {
    const neutral = read(...names.neutral, "LNV");
    const line = positive(read(...names.line, "LLV"));
    const amps = phaseAmps(main, count === 1 ? [...names.amps, "A"] : names.amps, W);
    const byCount = [
      positive(neutral) ?? line ?? neutral,
      neutral ?? times(line, 0.5),
      line ?? round(times(neutral, Math.sqrt(3)), 1),
    ];
    return {
      volts: measuredVolts(byCount[count - 1], W),
      amps: amps && Math.abs(amps),
      pf: read(names.pf, "PF"),
    };
  });
  const VA = times(
    sum(phases.map(({ volts, amps }) => times(volts, amps))),
    count === 3 ? 1 / Math.sqrt(3) : 1,
  );
  return phases.map(({ volts, amps, pf }) => ({
    volts,
    // The currents are unsigned, so without power they have no direction.
    amps: amps && isKnown(W) ? directed(amps, W) : amps === 0 ? 0 : undefined,
    pf: main.id === 701 ? within(pf && Math.abs(pf), 0, 1) : powerFactor(pf, W, VA),
  }));
}
