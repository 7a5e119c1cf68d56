import { readFileSync, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { isPair, isScalar, visit } from "yaml";
import { SOURCE_KEYS } from "../../device/config/schema.js";
import { readYamlFile } from "../../device/config/yaml-file.js";
import { profileFileOf, withProfile } from "../../device/sources/modbus/source.js";
import { CONFIG_FILE, STATE_FOLDER } from "./unit.js";

/** The settings whose values may be paths, at any depth. */
const PATH_KEYS = ["cert", "key", "ca", "updateKey", "models", ...SOURCE_KEYS];

/**
 * A valid config and the files that it names, as the service's folder holds them: side by side, under their own
 * names. Comments are kept. The config comes last, so that it is never in place before its files.
 */
export function configFiles(file: string): Map<string, Buffer> {
  const { document } = readYamlFile(file, "config");
  const files = new Map<string, Buffer>();

  function add(path: string): string {
    const content = readFileSync(path);
    let name = basename(path);
    while (name === basename(CONFIG_FILE) || files.get(name)?.equals(content) === false) name = `_${name}`;
    files.set(name, content);
    return name;
  }

  visit(document, {
    Scalar(role, scalar, ancestors) {
      const setting = ancestors.findLast(isPair)?.key;
      if (role === "key" || !isScalar(setting) || !PATH_KEYS.includes(String(setting.value).trim())) return;
      const written = String(scalar.value).trim();
      const [named = "", query = ""] = written.split(/(?=\?profile=)/);
      const path = resolve(dirname(file), named);
      if (statSync(path, { throwIfNoEntry: false })?.isFile()) scalar.value = add(path) + query;
      const profile = profileFileOf(written);
      if (profile)
        scalar.value = withProfile(String(scalar.value).trim(), `./${add(resolve(dirname(file), profile))}`);
    },
  });
  document.set("stateDir", STATE_FOLDER);
  return files.set(basename(CONFIG_FILE), Buffer.from(document.toString({ lineWidth: 0 })));
}
