/** What `scan` says about a device. */
import { printable } from "../../common/text.js";
import type { ChainReading } from "../../device/sources/sunspec/reader.js";
import type { MappedModel } from "../../device/sources/sunspec/scan/map.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import type { Model } from "../../shadow-sunspec/document.js";
import type { Selection } from "../../shadow-sunspec/shadows/packing.js";
import { explainSigns } from "../../telemetry/measure/explain.js";
import { table } from "../output.js";

/** Make, model and version, from a model 1. Not safe for a terminal. */
export const identityOf = ({ fixed = {} }: Model): string =>
  [fixed.Mn, fixed.Md, fixed.Vr && `(version ${fixed.Vr})`].filter(Boolean).join(" ");

function remarkOn(model: Model | undefined, { slots }: MappedModel): string {
  if (slots.length === 0) return "not decoded";
  if (!model?.fixed && !model?.repeating) return "unreadable";
  const repeats = Object.keys(model.repeating ?? {}).length;
  if (model.id === 1) return identityOf(model);
  return repeats > 0 ? `${repeats} ${repeats === 1 ? "repeat" : "repeats"}` : "";
}

/** Neighbours that are alike, such as a rack's modules, share a row. */
function chainTable({ map, document }: ChainReading, catalogue: Catalogue): string {
  const runs: { first: number; last: number; address: number; facts: string[] }[] = [];
  map.models.forEach((model, key) => {
    const name = catalogue(model.id)?.name.replace(/[_-]/g, " ") ?? "unknown";
    const facts = [String(model.id), String(model.length), name, remarkOn(document.models[key], model)];
    const run = runs.at(-1);
    if (run?.facts.join() === facts.join()) run.last = key;
    else runs.push({ first: key, last: key, address: model.address, facts });
  });
  return table([
    ["Key", "Address", "Model", "Length", "Name"],
    ...runs.map(({ first, last, address, facts }) => [
      first === last ? String(first) : `${first}-${last}`,
      String(address),
      ...facts,
    ]),
  ]);
}

function shadowLines({ map: { plan, models } }: ChainReading): string[] {
  const idsIn = (selections: Selection[]): string =>
    [...new Set(selections.flatMap(Object.keys).map((key) => models[Number(key)]?.id))].join(", ") || "none";
  const [head, ...parts] = plan;
  const names = parts.length === 1 ? "1 part" : `${parts.length} parts`;
  return [
    `The head holds models: ${idsIn([head])}`,
    ...(parts.length > 0 ? [`In ${names}: ${idsIn(parts)}`] : []),
  ];
}

const section = (title: string, lines: string[]): string =>
  lines.length === 0
    ? `${title}: none`
    : `${title}:\n${lines.map((line) => `  ${printable(line)}`).join("\n")}`;

export function scanReport(reading: ChainReading, notices: string[], catalogue: Catalogue): string {
  const { map, document } = reading;
  return [
    chainTable(reading, catalogue),
    section("Oddities", [...map.oddities, ...notices]),
    map.untrusted && `Writes are refused, because ${map.untrusted}.`,
    section("Sign rules", explainSigns(document)),
    section(`Shadows needed (${map.plan.length})`, shadowLines(reading)),
  ]
    .filter(Boolean)
    .join("\n\n");
}
