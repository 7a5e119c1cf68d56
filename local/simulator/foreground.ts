import { spawnSync } from "node:child_process";

/** Whether this process's group has its terminal. Where `ps` cannot say, as on Windows, it is taken to. */
export function isForeground(): boolean {
  const { stdout } = spawnSync("ps", ["-o", "pgid=,tpgid=", "-p", String(process.pid)], { encoding: "utf8" });
  const [group, terminalGroup] = (stdout ?? "").trim().split(/\s+/);
  return terminalGroup === undefined || group === terminalGroup;
}
