import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { scratchFolder } from "../support/processes.js";
import { releases } from "./releases.js";

const FORBIDDEN = {
  // As PEM, and as the start of an EC or RSA key in DER or its base64.
  "a private key":
    // eslint-disable-next-line no-control-regex
    /PRIVATE KEY|\x02\x01\x00\x30[\x0d\x13]\x06[\x07\x09]\x2a\x86\x48|AgEAMBMGByqG|IBADANBgkqhkiG/,
  "a machine's path": /(?<!\w)\/(tmp|home|root|work|Users|var|private|mnt)\//,
  // A short name, or one like this, could be any word in a fixture.
  "this machine's name": /^(.{0,7}|localhost|sunbridge)$/i.test(hostname())
    ? /(?!)/
    : new RegExp(`\\b${hostname()}\\b`),
  // LevelDB compresses these, so they could hide anything. It makes none until a folder is opened again.
  "a table file": /^\S+\.(ldb|sst)\n/,
};

/** Each file's name and text, inside archives too. */
function textsIn(folder) {
  return readdirSync(folder, { recursive: true }).flatMap((name) => {
    const path = join(folder, name);
    if (statSync(path).isDirectory()) return [];
    const bytes = name.endsWith(".gz") ? gunzipSync(readFileSync(path)) : readFileSync(path);
    const own = { name, text: `${name}\n${bytes.toString("latin1")}` };
    if (!name.endsWith(".tar.gz")) return own;
    const unpacked = scratchFolder();
    execFileSync("tar", ["-xzf", path, "-C", unpacked]);
    return [own, ...textsIn(unpacked)];
  });
}

it.each(releases)("the recording of $version has no private key, and nothing of a machine", ({ path }) => {
  const files = textsIn(path());
  expect(files.map(({ name }) => name)).toContainEqual(
    expect.stringMatching(/spool.*\.(gz|readings|mixed)$/),
  );
  const found = Object.entries(FORBIDDEN).flatMap(([what, pattern]) =>
    files.filter(({ text }) => pattern.test(text)).map(({ name }) => `${name} has ${what}`),
  );
  expect(found).toEqual([]);
});
