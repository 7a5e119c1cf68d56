import type { VNode } from "preact";
import { amps, isNumber, power, volts } from "../format.js";
import { Table } from "../ui/table.js";

const PHASES = ["L1", "L2", "L3"] as const;

type PhaseData = Partial<Record<`${(typeof PHASES)[number]}_${"V" | "A" | "W"}`, number>>;

/** The phases of which anything is known. */
export function Phases({ der }: { der: PhaseData }): VNode {
  const rows = PHASES.flatMap((name) => {
    const [V, A, W] = [der[`${name}_V`], der[`${name}_A`], der[`${name}_W`]];
    return [V, A, W].some(isNumber) ? [[name, volts(V), amps(A), power(W)]] : [];
  });
  return <Table heading={["Phase", "Voltage", "Current", "Power"]} rows={rows} />;
}
