import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { UsageError } from "../../../common/error.js";
import { objectOr } from "../../../common/json.js";
import { refuseNewer } from "../../../common/newer-format.js";
import { type Catalogue, standardCatalogue } from "../../../shadow-sunspec/catalogue/catalogue.js";
import { readSettings } from "../../config/yaml-settings.js";
import { isBuiltIn } from "../modbus/settings.js";
import { checkProfile } from "./checks.js";
import { type Profile, PROFILE_FORMAT, profileJsonSchema, profileSchema } from "./schema.js";

/** A name that is safe in a head and a terminal, whatever the file is called. */
const nameOfFile = (file: string): string =>
  basename(file)
    .replace(/\.[^.]*$/, "")
    .toLowerCase()
    .replace(/[^a-z\d]+/g, "-")
    .slice(0, 40)
    .replace(/^-|-$/g, "") || "profile";

/** Reads a built-in profile or a file. Its problems are listed together, each with its line. */
export function loadProfile(nameOrFile: string, catalogue: Catalogue = standardCatalogue): Profile {
  const file = isBuiltIn(nameOrFile)
    ? fileURLToPath(new URL(`./builtin/${nameOrFile}.yaml`, import.meta.url))
    : nameOrFile;
  const named = (read: Omit<Profile, "name"> & { name?: string }): Profile => ({
    ...read,
    name: read.name ?? nameOfFile(file),
  });
  return named(
    readSettings(file, {
      what: "profile",
      schema: profileSchema,
      jsonSchema: profileJsonSchema,
      crossCheck(written, parsed) {
        const format = Number(objectOr(written).format) || PROFILE_FORMAT;
        refuseNewer(`the profile ${file}`, format, PROFILE_FORMAT, {
          code: "PROFILE_INVALID",
          kind: UsageError,
        });
        return parsed ? checkProfile(named(parsed), catalogue) : [];
      },
    }),
  );
}
