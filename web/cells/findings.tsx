import type { VNode } from "preact";
import { counted } from "../format.js";
import { Notice } from "../ui/notice.js";
import { type Cell, nameOf } from "./pack.js";
import type { Survey } from "./survey.js";

const MOST_NAMED = 3;

function describe(cell: Cell, { quantity, differences }: Survey): string {
  const difference = differences.get(cell) ?? 0;
  const distance = `${quantity.showDifference(Math.abs(difference))} ${difference < 0 ? "below" : "above"}`;
  return `${quantity.show(cell[quantity.key])}, ${distance} its string`;
}

/** The cells that stand out, in words. */
export function Findings({ surveys }: { surveys: Survey[] }): VNode | null {
  const cells = [...new Set(surveys.flatMap(({ outliers }) => outliers))];
  if (cells.length === 0) return null;
  return (
    <Notice tone="warning">
      {cells.slice(0, MOST_NAMED).map((cell) => (
        <p key={nameOf(cell)}>
          <b>{nameOf(cell)}</b> stands out:{" "}
          {surveys
            .filter(({ outliers }) => outliers.includes(cell))
            .map((survey) => describe(cell, survey))
            .join("; ")}
          .
        </p>
      ))}
      {cells.length > MOST_NAMED && <p>And {counted(cells.length - MOST_NAMED, "more cell")}.</p>}
    </Notice>
  );
}
