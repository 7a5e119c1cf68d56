import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import type { System } from "./system.js";
import { COMMAND_FILE, PROGRAM_FOLDER } from "./unit.js";

/** The archive's launcher has no extension, and stands at its top. npm's is a `.js` file. */
export const isFromArchive = (script: string): boolean => basename(script) === "sunbridge";

export const INSTALLED_SCRIPT = `${PROGRAM_FOLDER}/sunbridge`;

/** All that an archive holds. Whatever else is beside it, such as a thing's key, is not the program. */
const isProgramFile = (name: string): boolean =>
  /^(sunbridge|bin|lib|package\.json|(agent-config|profile)\.schema\.json|LICENSE|NOTICE|THIRD-PARTY-LICENSES)$/.test(
    name,
  );

/** Copies the unpacked archive into place. The old release stays whole until the new one is. */
export function installProgram(system: System, script: string): void {
  const [source, target] = [dirname(script), system.at(PROGRAM_FOLDER)];
  if (existsSync(target) && realpathSync(target) === source) return;
  const draft = `${PROGRAM_FOLDER}.new`;
  const old = `${target}.old`;
  for (const leftover of [system.at(draft), old]) rmSync(leftover, { recursive: true, force: true });
  mkdirSync(system.at(draft), { recursive: true });
  for (const name of readdirSync(source).filter(isProgramFile))
    cpSync(join(source, name), system.at(join(draft, name)), { recursive: true });
  for (const name of ["", ...readdirSync(system.at(draft), { recursive: true, encoding: "utf8" })]) {
    const path = join(draft, name);
    system.permit(path, name === "sunbridge" || statSync(system.at(path)).isDirectory() ? 0o755 : 0o644);
  }
  if (existsSync(target)) renameSync(target, old);
  renameSync(system.at(draft), target);
  rmSync(old, { recursive: true, force: true });
}

/** Puts `sunbridge` on the PATH, unless something else, such as npm's global install, has that name. */
export function installCommand(system: System, node: string): void {
  const existing = system.read(COMMAND_FILE);
  if (existing && !existing.includes(INSTALLED_SCRIPT)) return;
  const quotedNode = `'${node.replaceAll("'", `'\\''`)}'`;
  system.write(COMMAND_FILE, `#!/bin/sh\nexec ${quotedNode} ${INSTALLED_SCRIPT} "$@"\n`, 0o755);
}
