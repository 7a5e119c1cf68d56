import { readdirSync } from "node:fs";
import { codeOf, messageOf, SunbridgeError, UsageError } from "../../common/error.js";
import type { Refusal } from "../../common/newer-format.js";

export function diskError(path: string, cause: unknown): SunbridgeError {
  const problem = `cannot use ${path} (${codeOf(cause) ?? messageOf(cause)}); live reporting goes on, but an outage or restart can lose readings`;
  return new SunbridgeError("DISK_UNWRITABLE", problem, "Free some space or make `stateDir` writable", {
    cause,
  });
}

/** A `UsageError`, since it must stop the agent, where a failing disk must not. */
export const STATE_TOO_NEW: Refusal = {
  code: "STATE_TOO_NEW",
  fix: "Run the newer release, or choose another `stateDir`",
  kind: UsageError,
};

export function foldersIn(stateDir: string): string[] {
  try {
    return readdirSync(stateDir);
  } catch {
    // Each listed device reports a `stateDir` that cannot be used.
    return [];
  }
}
