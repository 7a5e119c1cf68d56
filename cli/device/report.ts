/** What `scan` says about a device. */
import { printable } from "../../common/text.js";
import { type Reading, signsOf } from "../../device/sources/source.js";
import { derivedFromSettings } from "../../protocol/derived.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import type { ModelLayout } from "../../shadow-sunspec/catalogue/layout.js";
import type { Model } from "../../shadow-sunspec/document.js";
import type { Selection } from "../../shadow-sunspec/shadows/packing.js";
import { explainSigns } from "../../telemetry/measure/explain.js";
import { table } from "../output.js";

/** Make, model and version, from a model 1. Not safe for a terminal. */
export const identityOf = ({ fixed = {} }: Model): string =>
  [fixed.Mn, fixed.Md, fixed.Vr && `(version ${fixed.Vr})`].filter(Boolean).join(" ");

function remarkOn(model: Model | undefined, { slots }: ModelLayout): string {
  if (slots.length === 0) return "not decoded";
  if (!model?.fixed && !model?.repeating) return "unreadable";
  const repeats = Object.keys(model.repeating ?? {}).length;
  if (model.id === 1) return identityOf(model);
  return repeats > 0 ? `${repeats} ${repeats === 1 ? "repeat" : "repeats"}` : "";
}

/** Neighbours that are alike, such as a rack's modules, share a row. */
function chainTable({ map, document }: Reading, catalogue: Catalogue): string {
  const runs: { first: number; last: number; address: string; facts: string[] }[] = [];
  map.models.forEach((model, key) => {
    const name = catalogue(model.id)?.name.replace(/[_-]/g, " ") ?? "unknown";
    const facts = [String(model.id), String(model.length), name, remarkOn(document.models[key], model)];
    const run = runs.at(-1);
    if (run?.facts.join() === facts.join()) run.last = key;
    else
      runs.push({
        first: key,
        last: key,
        address: "address" in model ? String(model.address) : "profile",
        facts,
      });
  });
  return table([
    ["Key", "Address", "Model", "Length", "Name"],
    ...runs.map(({ first, last, address, facts }) => [
      first === last ? String(first) : `${first}-${last}`,
      address,
      ...facts,
    ]),
  ]);
}

function shadowLines({ map: { plan, models } }: Reading): string[] {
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

export function scanReport(reading: Reading, notices: string[], catalogue: Catalogue): string {
  const { map, document } = reading;
  const signed = { ...document, profile: map.profile, derived: derivedFromSettings(signsOf(map, {})) };
  return [
    map.profile && `Profile: ${map.profile}`,
    chainTable(reading, catalogue),
    section("Oddities", [...map.oddities, ...notices]),
    map.untrusted && `Writes are refused, because ${map.untrusted}.`,
    section("Sign rules", explainSigns(signed)),
    section(`Shadows needed (${map.plan.length})`, shadowLines(reading)),
  ]
    .filter(Boolean)
    .join("\n\n");
}
