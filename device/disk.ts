import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { codeOf, messageOf, SunbridgeError, UsageError } from "../shadow-sunspec/error.js";

function withFile(path: string, flags: string, use: (file: number) => void): void {
  const file = openSync(path, flags, 0o600);
  try {
    use(file);
  } finally {
    closeSync(file);
  }
}

/** After a power cut at any moment, the file holds either its old content or its new. */
export function replaceFile(path: string, content: string | Uint8Array): void {
  mkdirSync(dirname(path), { recursive: true });
  withFile(`${path}.new`, "w", (file) => {
    writeFileSync(file, content);
    fsyncSync(file);
  });
  renameSync(`${path}.new`, path);
  if (process.platform !== "win32") withFile(dirname(path), "r", fsyncSync);
}

export function diskError(path: string, cause: unknown): SunbridgeError {
  const problem = `cannot use ${path} (${codeOf(cause) ?? messageOf(cause)}); live reporting goes on, but an outage or restart can lose readings`;
  return new SunbridgeError("DISK_UNWRITABLE", problem, "Free some space or make `stateDir` writable", {
    cause,
  });
}

/** Stops the agent before it can spoil what a later release wrote. */
export function refuseNewer(path: string, format: unknown, supported: number): void {
  if (typeof format !== "number" || format <= supported) return;
  const problem = `${path} is in format ${format}, and this release reads up to ${supported}`;
  throw new UsageError("STATE_TOO_NEW", problem, "Run the newer release, or choose another `stateDir`");
}
