/** The table's sections: one for each kind of model, in the order of the chain. */
import { printable } from "../../common/text.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import {
  findPoint,
  type GroupDefinition,
  repeatingGroup,
} from "../../shadow-sunspec/catalogue/definition.js";
import type { Model, SunSpecDocument } from "../../shadow-sunspec/document.js";
import { type ScaledValue, scaledValues } from "../../shadow-sunspec/values/values.js";
import { cellTable } from "./cells.js";
import { type Column, pointTable } from "./points.js";

const CELL_MODEL = 805;

const namesIn = (group: GroupDefinition | undefined): string[] => group?.points.map(({ name }) => name) ?? [];

function section(id: number, models: Model<ScaledValue>[], catalogue: Catalogue): string {
  const definition = catalogue(id);
  const times = models.length > 1 ? ` × ${models.length}` : "";
  if (!definition) return `${id}${times}: not in the catalogue`;
  const title = `${id} ${printable(definition.name).replace(/[_-]/g, " ")}${times}`;
  if (models.every(({ fixed, repeating }) => !fixed && !repeating))
    return `${title}: not read, or not in the standard's layout`;

  const labels = models.map((_, at) => (models.length > 1 ? `${id}[${at}]` : String(id)));
  const prefix = (at: number): string => (models.length > 1 ? (labels[at] ?? "") : "");
  const fixed = models.map((model, at): Column => ({ label: prefix(at), points: model.fixed ?? {} }));
  const repeats = models.flatMap((model, at) =>
    Object.entries(model.repeating ?? {}).map(([repeat, points]): Column => ({
      label: `${prefix(at)}[${repeat}]`,
      points,
    })),
  );
  const tables = [
    pointTable(fixed, (name) => findPoint(definition, name)?.point, namesIn(definition)),
    id === CELL_MODEL
      ? cellTable(models, labels)
      : pointTable(
          repeats,
          (name) => findPoint(definition, name, "0")?.point,
          namesIn(repeatingGroup(definition)),
        ),
  ].filter(Boolean);
  return tables.length > 0 ? `${title}\n${tables.join("\n\n")}` : `${title}: nothing is implemented`;
}

export function modelSections(document: SunSpecDocument, catalogue: Catalogue): string[] {
  const models = Object.values(scaledValues(document, catalogue).models);
  const sections = [...new Set(models.map(({ id }) => id))].map((id) =>
    section(
      id,
      models.filter((model) => model.id === id),
      catalogue,
    ),
  );
  const hidden = models
    .flatMap(({ fixed = {}, repeating = {} }) => [fixed, ...Object.values(repeating)])
    .reduce((count, points) => count + Object.values(points).filter((value) => value === null).length, 0);
  const isBare = (text: string): boolean => !text.includes("\n");
  const footer = sections.filter(isBare);
  if (hidden > 0) footer.push(`Points not implemented: ${hidden}. --as values lists them as null.`);
  return [...sections.filter((text) => !isBare(text)), footer.join("\n")].filter(Boolean);
}
