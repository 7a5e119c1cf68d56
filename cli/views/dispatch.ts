/** A dispatch in words. */
import { printable } from "../../common/text.js";
import type { SharedDispatch } from "../../protocol/api.js";
import type { DispatchSlot } from "../../protocol/dispatch/schedule.js";
import type { DispatchStatus } from "../../protocol/dispatch/status.js";
import { table } from "../output.js";
import { list, utc } from "./summary.js";

export const power = (W: number): string =>
  W === 0 ? "hold still" : `${W > 0 ? "charge" : "discharge"} at ${Math.abs(W)} W`;

const slotInWords = ({ from, until, W }: DispatchSlot): string =>
  `${power(W)} from ${utc(from)} until ${utc(until)}`;

export function dispatchLines(status: DispatchStatus): string {
  const { state, unable, slot, next, slotsLeft = 1, by, following, last, model, timer, writes } = status;
  const lines = [
    list(
      `Dispatch: ${state}`,
      by && `sent by ${by}`,
      following === false ? "NOT FOLLOWED" : undefined,
      last && `the last ended ${utc(last.ts)} (${last.cause})`,
    ),
    unable && `  Unable: ${unable}`,
    slot && `  Now: ${slotInWords(slot)}`,
    next && `  Next: ${slotInWords(next)}${slotsLeft > 1 ? `, and ${slotsLeft - 1} more` : ""}`,
    `  ${list(
      model && `Model ${model}`,
      status.maxChargeW === undefined ? undefined : `charges at up to ${status.maxChargeW} W`,
      status.maxDischargeW === undefined ? undefined : `discharges at up to ${status.maxDischargeW} W`,
      timer === undefined ? undefined : `${timer ? "has a" : "has no"} reversion timer`,
      `${writes} writes so far`,
    )}`,
  ];
  return lines.flatMap((line) => (line ? printable(line) : [])).join("\n");
}

export function sharesTables({ shares, totals }: SharedDispatch): string {
  const devices = shares.map(({ thing, device, watts, outcome, reason }) => {
    const parts = watts.filter((W) => W !== null);
    const part = totals.length > 1 ? `${parts.length} slots` : `${parts[0]} W`;
    return [`${thing}/${device}`, parts.length > 0 ? part : "-", outcome, reason];
  });
  const slots = totals.map(({ from, until, askedW, acceptedW, unansweredW, refusedW, unplacedW }) => [
    utc(from),
    utc(until),
    ...[askedW, acceptedW, unansweredW, refusedW, unplacedW].map((W) => `${W} W`),
  ]);
  return [
    [["DEVICE", "SHARE", "OUTCOME", "REASON"], ...devices],
    [["FROM", "UNTIL", "ASKED", "ACCEPTED", "UNANSWERED", "REFUSED", "UNPLACED"], ...slots],
  ]
    .filter((rows) => rows.length > 1)
    .map(table)
    .join("\n\n");
}
