/** A command is a raw value, so it means something else once its scale factor has changed. */
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import type { Slot } from "../../shadow-sunspec/layout.js";
import { sunspecShadow } from "../../telemetry/names.js";
import type { Context } from "../context.js";
import { objectOr } from "../json.js";
import { type Fetched, getShadow } from "../shadow/get.js";
import type { DeviceMap } from "../sunspec/reader.js";
import type { Command } from "./desired.js";

type Shown = Pick<Fetched, "reported" | "metadata">;

/** The shadow from which the command's sender had the scale factor. */
export async function shadowWithFactor(
  { shadows }: Context,
  device: string,
  { plan }: DeviceMap,
  { path, foundIn }: Command,
  { sf }: Slot,
): Promise<Shown> {
  const part = typeof sf === "string" ? plan.findIndex((shadow) => shadow[path.key]?.sf.includes(sf)) : 0;
  // Before a device's first report, its parts showed the sender nothing.
  if (part <= 0 || foundIn.reported.map === undefined) return foundIn;
  return shadows.inTurn(
    () => "head",
    () => getShadow(shadows, sunspecShadow(device, part)),
  );
}

/** `document` has just been read. */
export function isRescaled(
  { path: { key }, givenAt }: Command,
  { sf }: Slot,
  { reported, metadata }: Shown,
  document: SunSpecDocument,
): boolean {
  if (typeof sf !== "string") return false;
  const factorIn = (section: unknown): unknown => objectOr(objectOr(objectOr(section).sf)[key])[sf];
  const shown = factorIn(reported);
  const changedAt = Number(objectOr(factorIn(metadata.reported)).timestamp);
  return shown !== undefined && (shown !== factorIn(document) || changedAt > givenAt);
}
