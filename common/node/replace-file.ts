import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { codeOf } from "../error.js";

const HELD_OPEN = ["EPERM", "EACCES", "EBUSY"];
const RENAME_TRIES = 20;
const RENAME_PAUSE_MS = 50;

export interface ReplaceOptions {
  mode?: number;
  /** Gives the new file its owner, before it takes the old one's place. */
  prepare?: (draft: string) => void;
}

/** Windows refuses while another program has either file open, as a virus scanner briefly has each new one. */
function rename(from: string, to: string): void {
  for (let tries = 1; ; tries++) {
    try {
      return renameSync(from, to);
    } catch (error) {
      const mayPass = process.platform === "win32" && HELD_OPEN.includes(codeOf(error) ?? "");
      if (!mayPass || tries === RENAME_TRIES) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RENAME_PAUSE_MS);
    }
  }
}

/** After a crash or a power cut at any moment, the file holds either its old content or its new. */
export function replaceFile(path: string, content: string | Uint8Array, options: ReplaceOptions = {}): void {
  const draft = `${path}.new`;
  mkdirSync(dirname(path), { recursive: true });
  // A draft that was left behind would keep its own mode.
  rmSync(draft, { force: true });
  writeFileSync(draft, content, { mode: options.mode ?? 0o600, flag: "wx", flush: true });
  options.prepare?.(draft);
  rename(draft, path);
  if (process.platform === "win32") return;
  const folder = openSync(dirname(path), "r");
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}
