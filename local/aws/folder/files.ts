import { appendFileSync, mkdirSync, renameSync, statSync } from "node:fs";
import { dirname } from "node:path";

const MAX_LOG_BYTES = 16 * 1024 * 1024;

export function appendTo(path: string, content: string | Buffer): void {
  mkdirSync(dirname(path), { recursive: true });
  appendFileSync(path, content);
}

/** A full log moves to `<path>.1`, so that a stand-in left running does not fill the disk. */
export function appendToLog(path: string, content: string | Buffer): void {
  if ((statSync(path, { throwIfNoEntry: false })?.size ?? 0) > MAX_LOG_BYTES) renameSync(path, `${path}.1`);
  appendTo(path, content);
}
