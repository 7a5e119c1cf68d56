import { chmodSync, chownSync, existsSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { stringify } from "yaml";
import { messageOf, SunbridgeError, UsageError } from "../../common/error.js";
import { fileName } from "../../common/node/file-name.js";
import { replaceFile } from "../../common/node/replace-file.js";
import type { SourceKey } from "../../device/config/schema.js";
import { readYamlFile } from "../../device/config/yaml-file.js";
import { readTextFile } from "../../device/host/text-file.js";

/** Where a thing's files are. */
export interface ThingFolder {
  config: string;
  cert: string;
  key: string;
}

export const readPem = (path: string, what: string): string => readTextFile(path, what, 1024 * 1024);

/** Looks up top-level settings of an agent.yaml that may have been edited, or may not exist yet. */
export function settingsIn(config: string): (key: string) => string | undefined {
  const document = existsSync(config) ? readYamlFile(config, "config").document : undefined;
  return (key) => {
    const value = document?.get(key);
    return typeof value === "string" ? value.trim() : undefined;
  };
}

/** The files that the folder's agent.yaml names, or would name. Refuses another thing's folder. */
export function thingFolder(folder: string, thing: string): ThingFolder {
  const config = join(folder, "agent.yaml");
  const setting = settingsIn(config);
  const owner = existsSync(config) ? setting("thing") : thing;
  if (!owner) {
    const problem = `${config} has no readable "thing" line`;
    throw new UsageError("FOLDER_IN_USE", problem, "Correct the file, or move it away");
  }
  if (owner !== thing) {
    const problem = `${config} belongs to the thing ${owner}`;
    throw new UsageError("FOLDER_IN_USE", problem, "Give each thing a folder of its own");
  }
  const file = (key: string, otherwise: string): string => {
    const named = setting(key);
    return named === undefined ? join(folder, fileName(otherwise)) : resolve(folder, named);
  };
  return { config, cert: file("cert", `${thing}.pem`), key: file("key", `${thing}.key`) };
}

/** Writes the whole file or nothing. With `like`, it takes that file's owner and mode, so the agent can read it. */
export function writeWhole(path: string, text: string | Buffer, { mode = 0o644, like = path } = {}): void {
  function prepare(draft: string): void {
    const model = statSync(like, { throwIfNoEntry: false });
    if (!model) return;
    if (process.getuid?.() === 0) chownSync(draft, model.uid, model.gid);
    chmodSync(draft, model.mode & (mode | 0o040));
  }
  try {
    replaceFile(path, text, { mode, prepare });
  } catch (cause) {
    const problem = `cannot write ${path} (${messageOf(cause)})`;
    throw new SunbridgeError("FILE_UNWRITABLE", problem, "Choose a folder that you can write to", { cause });
  }
}

interface Settings {
  thing: string;
  endpoint: string;
  device: { name: string } & Partial<Record<SourceKey, string>>;
  /** The text of a CA file to trust for the endpoint. */
  ca?: string;
}

export function writeConfig(
  { config, cert, key }: ThingFolder,
  { thing, endpoint, device, ca }: Settings,
): void {
  if (ca !== undefined) writeWhole(join(dirname(config), "ca.pem"), ca);
  const settings = {
    thing,
    endpoint,
    cert: basename(cert),
    key: basename(key),
    ca: ca === undefined ? undefined : "ca.pem",
    stateDir: "state",
    devices: [device],
  };
  writeWhole(config, stringify(settings, { lineWidth: 0 }));
}
