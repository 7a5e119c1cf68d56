import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";

/** The folders that all others build on. */
export const PURE = ["common", "shadow-sunspec", "protocol", "telemetry"];

/** The built-in profiles, which are read from beside the code that loads them. */
export const PROFILES = "device/sources/profile/builtin";

/** One part of the build. It is skipped while its output exists and its inputs are unchanged. */
export interface Step {
  inputs: string[];
  output: string;
  /** The steps whose output it needs. */
  after?: string[];
  run: () => Promise<void> | void;
}

/** The files at or below each path, sorted. */
export function filesIn(paths: string[]): string[] {
  return paths
    .filter((path) => existsSync(path))
    .flatMap((path) =>
      statSync(path).isDirectory() ? filesIn(readdirSync(path).map((name) => join(path, name))) : [path],
    )
    .sort();
}
