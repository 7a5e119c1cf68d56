import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** Each folder here is what scripts/record-release made of one release. */
export const releases = readdirSync(import.meta.dirname, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name: version }) => {
    const path = (name = "") => join(import.meta.dirname, version, name);
    return { version, path, read: (name) => JSON.parse(readFileSync(path(`${name}.json`), "utf8")) };
  });
