import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { counted, figure } from "../format.js";
import { Card } from "../ui/card.js";
import { Choice } from "../ui/choice.js";
import { Findings } from "./findings.js";
import { nameOf, type PackString } from "./pack.js";
import { type Place, StringMap } from "./string-map.js";
import { shadeClass, SHADES, survey, type Survey, TEMPERATURE, VOLTAGE } from "./survey.js";
import { Tiles } from "./tiles.js";

const MOST_TILES = 32;

function Scale({ quantity, span }: Survey): VNode {
  return (
    <p class="scale">
      −{quantity.showDifference(span)}
      <span aria-hidden="true">
        {Array.from({ length: 2 * SHADES + 1 }, (_, at) => (
          <i key={at} class={shadeClass(at - SHADES)} />
        ))}
      </span>
      +{quantity.showDifference(span)} from the median
    </p>
  );
}

function summary(count: number, { quantity, differences, outliers, lowest, highest }: Survey): string {
  const unknown = count - differences.size;
  return [
    counted(count, "cell"),
    differences.size > 0 && `${quantity.show(lowest)} to ${quantity.show(highest)}`,
    differences.size > 0 && outliers.length === 0 && "none stands out",
    unknown > 0 && `${figure(unknown)} unknown`,
  ]
    .filter(Boolean)
    .join(" · ");
}

export function HeatMap({ strings }: { strings: PackString[] }): VNode {
  const [quantity, setQuantity] = useState(VOLTAGE);
  const [place, setPlace] = useState<Place>();
  const cells = useMemo(() => strings.flatMap((string) => string.cells), [strings]);
  const surveys = useMemo(() => [survey(strings, VOLTAGE), survey(strings, TEMPERATURE)] as const, [strings]);
  const shown = surveys[quantity === VOLTAGE ? 0 : 1];
  const picked = cells.find(
    ({ string, row, column }) => string === place?.string && row === place.row && column === place.column,
  );

  return (
    <Card
      title="Cells"
      aside={
        <Choice label="Shade by" options={[VOLTAGE, TEMPERATURE]} chosen={quantity} onChoose={setQuantity} />
      }
    >
      <Findings surveys={[...surveys]} />
      {cells.length <= MOST_TILES ? (
        <Tiles cells={cells} survey={shown} />
      ) : (
        <>
          <div class="strings">
            {strings.map((string) => (
              <StringMap
                key={string.number}
                string={string}
                survey={shown}
                picked={picked}
                onPick={setPlace}
              />
            ))}
          </div>
          <p class="readout" aria-live="polite">
            {picked
              ? `${nameOf(picked)}: ${VOLTAGE.show(picked.volts)}, ${TEMPERATURE.show(picked.celsius)}`
              : "Modules run from top to bottom. Point at a cell, or use the arrow keys, to read it."}
          </p>
        </>
      )}
      <footer>
        <p>{summary(cells.length, shown)}</p>
        <Scale {...shown} />
      </footer>
    </Card>
  );
}
