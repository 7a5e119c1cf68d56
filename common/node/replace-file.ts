import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

export interface ReplaceOptions {
  mode?: number;
  /** Gives the new file its owner, before it takes the old one's place. */
  prepare?: (draft: string) => void;
}

/** After a crash or a power cut at any moment, the file holds either its old content or its new. */
export function replaceFile(path: string, content: string | Uint8Array, options: ReplaceOptions = {}): void {
  const draft = `${path}.new`;
  mkdirSync(dirname(path), { recursive: true });
  // A draft that was left behind would keep its own mode.
  rmSync(draft, { force: true });
  writeFileSync(draft, content, { mode: options.mode ?? 0o600, flag: "wx", flush: true });
  options.prepare?.(draft);
  renameSync(draft, path);
  if (process.platform === "win32") return;
  const folder = openSync(dirname(path), "r");
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}
