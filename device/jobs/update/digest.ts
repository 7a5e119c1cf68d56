import { createHash } from "node:crypto";
import { closeSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { join } from "node:path";

export const sha256 = (content: string | Buffer): string =>
  createHash("sha256").update(content).digest("hex");

/** In small pieces, since a starting agent would keep the memory. */
export function sha256OfFile(path: string, piece = Buffer.alloc(65_536)): string {
  const hash = createHash("sha256");
  const file = openSync(path, "r");
  try {
    for (let read; (read = readSync(file, piece)) > 0;) hash.update(piece.subarray(0, read));
  } finally {
    closeSync(file);
  }
  return hash.digest("hex");
}

/** One hash for a set of files, from each one's path and hash. */
export const digestOf = (files: [path: string, sha256: string][]): string =>
  sha256(JSON.stringify(files.sort(([a], [b]) => (a < b ? -1 : 1))));

export function digestOfFolder(folder: string): string {
  const piece = Buffer.alloc(65_536);
  return digestOf(
    readdirSync(folder, { recursive: true, encoding: "utf8" })
      .filter((path) => !statSync(join(folder, path)).isDirectory())
      .map((path) => [path, sha256OfFile(join(folder, path), piece)]),
  );
}
