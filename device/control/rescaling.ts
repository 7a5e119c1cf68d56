/** A command is a raw value, so it means something else once its scale factor has changed. */
import { member } from "../../common/json.js";
import { sunspecShadow } from "../../protocol/names.js";
import type { Slot } from "../../shadow-sunspec/catalogue/layout.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import { type Fetched, getShadow } from "../cloud/shadow/get.js";
import type { Context } from "../report/context.js";
import type { DeviceMap } from "../sources/source.js";
import type { Command } from "./desired.js";

export const RESCALED = "its scale factor has changed since the command was given";

type Shown = Pick<Fetched, "reported" | "metadata">;

/** The shadow from which the command's sender had the scale factor. */
export async function shadowWithFactor(
  { shadows }: Context,
  device: string,
  { plan }: DeviceMap,
  { path, foundIn, terms }: Command,
  { sf }: Slot,
): Promise<Shown> {
  const part = typeof sf === "string" ? plan.findIndex((shadow) => shadow[path.key]?.sf.includes(sf)) : 0;
  // Before a device's first report, its parts showed the sender nothing.
  if (part <= 0 || terms?.sf !== undefined || foundIn.reported.map === undefined) return foundIn;
  return shadows.inTurn(
    () => "head",
    () => getShadow(shadows, sunspecShadow(device, part)),
  );
}

/** `document` has just been read. */
export function isRescaled(
  { path: { key }, givenAt, terms }: Command,
  { sf }: Slot,
  { reported, metadata }: Shown,
  document: SunSpecDocument,
): boolean {
  if (typeof sf !== "string") return false;
  if (terms?.sf !== undefined) return terms.sf !== document.sf?.[key]?.[sf];
  const shown = member(reported, "sf", key, sf);
  const changedAt = Number(member(metadata, "reported", "sf", key, sf, "timestamp"));
  return shown !== undefined && (shown !== document.sf?.[key]?.[sf] || changedAt > givenAt);
}
