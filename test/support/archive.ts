import { execFileSync } from "node:child_process";
import { join, resolve } from "node:path";
import { VERSION } from "../../protocol/version.js";
import { scratchFolder } from "./processes.js";

export const archiveOf = (platform) => resolve(`release/sunbridge-agent-${VERSION}-${platform}.tar.gz`);

/** Unpacks an archive outside the repository, where no node_modules can help it, and returns its command. */
export function unpack(platform = `linux-${process.arch}`) {
  const folder = scratchFolder();
  execFileSync("tar", ["-xzf", archiveOf(platform), "-C", folder]);
  return join(folder, `sunbridge-agent-${VERSION}-${platform}`, "sunbridge");
}
