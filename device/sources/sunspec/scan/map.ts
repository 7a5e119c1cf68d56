/** Judges a scanned chain: what is odd about it, and whether it may be written to. */
import { createHash } from "node:crypto";
import type { Catalogue } from "../../../../shadow-sunspec/catalogue/catalogue.js";
import type { ModelLayout, Slot } from "../../../../shadow-sunspec/catalogue/layout.js";
import { blankDocument } from "../../../../shadow-sunspec/codec/codec.js";
import type { Points } from "../../../../shadow-sunspec/document.js";
import { planShadows } from "../../../../shadow-sunspec/shadows/packing.js";
import type { DeviceMap } from "../../source.js";
import { describeModel } from "../read/lessons.js";
import { type Chain, COMMON_MODEL, hasEndMarker, type Header } from "./chain.js";

/** `address` is that of the model's id register; its points start two further on. */
export interface MappedModel extends ModelLayout, Header {
  /** For a draft layout: the models that hold its values, itself first. Its own slots are then not the device's. */
  sources?: MappedModel[];
  /** Points that its maker sends unsigned though they are defined as signed. */
  mistyped?: Slot[];
  /** For a float model, the same device's integer model. */
  twin?: MappedModel;
}
export type ChainMap = DeviceMap<MappedModel>;

const USUAL_BASE = 40000;
const BATTERY_LENGTH = 62;
const DRAFT_3 = "it follows MESA Draft 3, which puts other points under the battery models' ids";

const isShortBattery = ({ id, length }: Header): boolean => id === 802 && length < BATTERY_LENGTH;
const hasDraftSigns = (headers: Header[]): boolean =>
  headers.some((header) => header.id === 801 || isShortBattery(header));

/** Whether a model may hold the Draft 3 layout, which can fit today's definition by chance. */
export const isDraftModel = ({ id }: Header, headers: Header[]): boolean =>
  id >= 801 &&
  id <= 809 &&
  hasDraftSigns(headers) &&
  !headers.some((header) => header.id === 802 && !isShortBattery(header));

export function fingerprint({ base, headers }: Chain, commons: Points[]): string {
  const facts = [
    base,
    headers.map(({ id, length }) => [id, length]),
    commons.map(({ Mn, Md, SN }) => [Mn, Md, SN]),
  ];
  return createHash("sha256").update(JSON.stringify(facts)).digest("hex").slice(0, 12);
}

function modelOddities(models: MappedModel[], catalogue: Catalogue): string[] {
  const alike = new Map<string, { first: MappedModel; problem: string; others: number }>();
  for (const model of models) {
    const problem = catalogue(model.id) ? model.problem : "it is not in the catalogue, so it is not decoded";
    if (!problem) continue;
    const seen = alike.get(model.id + problem);
    if (seen) seen.others++;
    else alike.set(model.id + problem, { first: model, problem, others: 0 });
  }
  return [...alike.values()].map(
    ({ first, problem, others }) =>
      `${describeModel(first)}${others ? ` and ${others} more` : ""}: ${problem}`,
  );
}

function chainOddities({ base, headers, end, broken }: Chain): string[] {
  const commons = headers.filter(({ id }) => id === COMMON_MODEL).length;
  const [endId] = end.registers;
  return [
    base !== USUAL_BASE && `the map starts at address ${base}, not ${USUAL_BASE}`,
    headers[0]?.id !== COMMON_MODEL && "the chain does not start with model 1",
    commons > 1 && `${commons} devices share this unit id, each from its own model 1`,
    hasDraftSigns(headers) && DRAFT_3,
    broken ??
      (endId === undefined ? "the chain has no end marker" : endId === 0 && "the chain ends in 0, not 65535"),
  ].filter((text) => text !== false);
}

function whyUntrusted(chain: Chain, models: MappedModel[]): string | undefined {
  const { headers, broken } = chain;
  if (hasDraftSigns(headers)) return DRAFT_3;
  if (broken) return `its map is malformed: ${broken}`;
  // A wrong length sends the walk into data, where it soon meets a zero or a refusal.
  const suspect = !hasEndMarker(chain) && models.find(({ problem }) => problem);
  return suspect
    ? `its map may be malformed: no end marker follows the odd ${describeModel(suspect)}`
    : undefined;
}

/** Gives `previous` itself if it still describes the device. */
export function toMap(
  found: { id: string; chain: Chain; models: MappedModel[] },
  catalogue: Catalogue,
  previous?: ChainMap,
): ChainMap {
  const { id, chain, models } = found;
  const untrusted = whyUntrusted(chain, models);
  const isAlike = ({ slots, problem }: MappedModel, at: number): boolean => {
    const before = previous?.models[at];
    const samePlaces = slots.every(({ name, offset }, index) => {
      const slot = before?.slots[index];
      return slot?.name === name && slot.offset === offset;
    });
    return samePlaces && before?.slots.length === slots.length && before.problem === problem;
  };
  if (previous?.id === id && previous.untrusted === untrusted && models.every(isAlike)) return previous;
  const oddities = [...chainOddities(chain), ...modelOddities(models, catalogue)];
  return { id, models, plan: planShadows(blankDocument(models), catalogue), oddities, untrusted };
}
