import { readFileSync } from "node:fs";

function usesMusl(): boolean {
  try {
    return readFileSync("/proc/self/maps", "latin1").includes("/ld-musl-");
  } catch {
    return false;
  }
}

/** This machine, as the agent's archives name it. The one for 32-bit ARM serves both C libraries. */
export const platformName = (): string =>
  `${process.platform}-${process.arch}${process.arch !== "arm" && usesMusl() ? "-musl" : ""}`;
