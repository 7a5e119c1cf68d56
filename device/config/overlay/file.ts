/** What has been set from afar, as `stateDir` keeps it. */
import { existsSync } from "node:fs";
import * as z from "zod";
import { SunbridgeError } from "../../../common/error.js";
import { member } from "../../../common/json.js";
import { refuseNewer } from "../../../common/newer-format.js";
import { replaceFile } from "../../../common/node/replace-file.js";
import { formatPath } from "../../../common/validate.js";
import { DEVICE_NAME, MAX_DEVICES } from "../../../protocol/names.js";
import { readJsonFile } from "../../host/text-file.js";
import type { AgentConfig } from "../schema.js";
import { overlayPath } from "./load.js";

const FORMAT = 1;
const MAX_BYTES = 256 * 1024;
export const MAX_SETTINGS = 100;
export const MAX_TEXT = 300;

const setting = z.object({
  key: z.string().max(MAX_TEXT),
  value: z.string().max(MAX_TEXT),
  /** What the local config had for this key, if anything. Once that changes, the local config wins. */
  over: z.string().optional(),
});

const entry = z.object({
  name: z.string().regex(DEVICE_NAME),
  how: z.enum(["changed", "added", "removed"]),
  /** Of a removed device, the `source` that it had. */
  over: z.string().optional(),
  settings: z.array(setting).max(MAX_SETTINGS),
});

const overlay = z.object({
  format: z.literal(FORMAT),
  thing: z.string(),
  devices: z.array(entry).max(2 * MAX_DEVICES),
  /** The job that made it so. */
  job: z.string().optional(),
  /** A job whose change is on trial. The change is not stored until it has passed, so a restart undoes it. */
  trial: z.string().optional(),
});

export type Setting = z.output<typeof setting>;
export type Entry = z.output<typeof entry>;
export type Overlay = z.output<typeof overlay>;

export const emptyOverlay = ({ thing }: AgentConfig): Overlay => ({ format: FORMAT, thing, devices: [] });

export function readOverlay(config: AgentConfig): Overlay {
  const path = overlayPath(config);
  if (!existsSync(path)) return emptyOverlay(config);
  const json = readJsonFile(path, "file of settings from afar", MAX_BYTES);
  const fix = "Delete it, and set them again";
  refuseNewer(path, member(json, "format"), FORMAT, { fix: `Run the newer release. Or: ${fix}` });
  const { data, error } = overlay.safeParse(json);
  const where = formatPath(error?.issues[0]?.path ?? []) || "its start";
  if (!data) throw new SunbridgeError("OVERLAY_DAMAGED", `${path} is damaged at ${where}`, fix);
  if (data.thing === config.thing) return data;
  throw new SunbridgeError(
    "OVERLAY_FOREIGN",
    `${path} is another thing's`,
    "Delete it, or give each thing its own stateDir",
  );
}

export function writeOverlay(config: AgentConfig, next: Overlay): void {
  replaceFile(overlayPath(config), textOf(next));
}

/** Throws for one that could not be read back. */
export function textOf(next: Overlay): string {
  const text = `${JSON.stringify(next, null, 1)}\n`;
  if (Buffer.byteLength(text) <= MAX_BYTES && overlay.safeParse(next).success) return text;
  const limits = `${MAX_SETTINGS} for a device, ${MAX_BYTES / 1024} KB in all`;
  throw new SunbridgeError("OVERLAY_FULL", `too many settings would be kept (${limits})`, "Unset some");
}
