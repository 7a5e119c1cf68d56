import { cpSync, existsSync, lstatSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { isAbsolute } from "node:path";
import { SunbridgeError, UsageError } from "../../common/error.js";
import { readCredentials } from "../../device/cloud/link/credentials.js";
import { loadConfig } from "../../device/config/load.js";
import { Releases } from "../../device/jobs/update/releases.js";
import { claimOf, isOlder, readUpdateKeys } from "../../device/jobs/update/signed.js";
import { agentIn, inUse } from "../../device/service/status-socket.js";
import { VERSION } from "../../protocol/version.js";
import { profileFiles } from "../../device/config/profile-files.js";
import { configFiles } from "./config-files.js";
import { installCommand, INSTALLED_SCRIPT, installProgram, isFromArchive } from "./program-files.js";
import type { System } from "./system.js";
import * as unit from "./unit.js";

export interface InstallOptions {
  /** Without it, the installed config stays as it is. */
  config?: string;
  node: string;
  /** The real path of the running command. */
  script: string;
  say: (line: string) => void;
}

function checkSystem(system: System, programs: string[], say: InstallOptions["say"]): void {
  if (system.isLive && !existsSync("/run/systemd/system")) {
    const fix = "Have your init system run `sunbridge agent --config F`, or give --root for an image";
    throw new SunbridgeError("NO_SYSTEMD", "this machine is not running systemd", fix);
  }
  if (system.isLive && process.getuid?.() !== 0)
    throw new SunbridgeError("NOT_ROOT", "only root can install a service", "Run it again with sudo");
  const hidden = programs.find((path) => unit.HIDDEN_FOLDERS.test(path));
  if (hidden === undefined) return;
  const problem = `the service cannot run ${hidden}, since home and temporary folders are hidden from it`;
  const fix = "Install from the controller's archive, with a Node under /usr or /opt (see --node)";
  if (system.isLive) throw new UsageError("PROGRAM_HIDDEN", problem, fix);
  say(`Warning: ${problem}. ${fix}.`);
}

function ensureUser(system: System): number | undefined {
  system.write(unit.USER_FILE, unit.USER_TEXT, 0o644);
  const fix = `Create the user yourself (useradd --system --user-group ${unit.SERVICE}), and run this again`;
  if (system.groupId(unit.SERVICE) === undefined)
    system.run("systemd-sysusers", [system.at(unit.USER_FILE)], fix);
  return system.groupId(unit.SERVICE);
}

/** The service reads its files through its group, and cannot change them. */
function installConfig(system: System, files: Map<string, Buffer>, say: InstallOptions["say"]): void {
  const group = ensureUser(system);
  mkdirSync(system.at(unit.CONFIG_FOLDER), { recursive: true });
  system.permit(unit.CONFIG_FOLDER, 0o750, group);
  for (const [name, content] of files) {
    const path = `${unit.CONFIG_FOLDER}/${name}`;
    const before = system.read(path);
    if (before && !before.equals(content)) {
      system.write(`${path}.previous`, before, 0o600);
      say(`Replaced ${path}, and kept the old one as ${name}.previous.`);
    }
    system.write(path, content, 0o640, group);
  }
}

/** Brings along the totals and the spool of a trial run. systemd gives them to the service's user. */
function adoptState(system: System, from: string): void {
  const target = system.at(unit.STATE_FOLDER);
  if (!existsSync(from) || existsSync(target)) return;
  rmSync(`${target}.new`, { recursive: true, force: true });
  cpSync(`${from}/.`, `${target}.new`, { recursive: true, filter: (path) => !lstatSync(path).isSocket() });
  renameSync(`${target}.new`, target);
}

function sayIfOvertaken(system: System, say: InstallOptions["say"]): void {
  const { current } = new Releases(system.at(unit.STATE_FOLDER)).read();
  const version = current && claimOf(current)?.version;
  if (!version || isOlder(version, VERSION)) return;
  const { folder } = new Releases(unit.STATE_FOLDER);
  say(`Warning: ${version} was sent from afar, and runs in place of this one unless you delete ${folder}.`);
}

/** Installs or upgrades the service. Everything is checked before anything is changed. */
export async function install(system: System, { config, node, script, say }: InstallOptions): Promise<void> {
  if (!isAbsolute(node))
    throw new UsageError("NODE_PATH_INVALID", `${node} is not a full path`, "Write it like /usr/bin/node");
  const file = config ?? system.at(unit.CONFIG_FILE);
  if (config === undefined && !existsSync(file)) {
    const fix = "Give --config the agent.yaml that `sunbridge provision` wrote";
    throw new UsageError("CONFIG_MISSING", `there is no ${file} yet`, fix);
  }
  const target = isFromArchive(script) ? INSTALLED_SCRIPT : script;
  checkSystem(system, [node, target], say);
  const settings = loadConfig(file);
  readCredentials(settings);
  if (settings.updateKey) {
    readUpdateKeys(settings.updateKey);
    sayIfOvertaken(system, say);
  }
  for (const [, load] of profileFiles(settings)) load();
  const trialState = config !== undefined && settings.stateDir !== unit.STATE_FOLDER && settings.stateDir;
  const trialRun = trialState && (await agentIn(trialState));
  if (trialRun) throw inUse(settings.stateDir, trialRun);
  const files = config === undefined ? new Map<string, Buffer>() : configFiles(config);

  // The folders above the service's own must be open to its user, whatever root's umask is.
  process.umask(0o022);
  installConfig(system, files, say);
  if (trialState) adoptState(system, trialState);
  if (isFromArchive(script)) {
    installProgram(system, script);
    installCommand(system, node);
  }
  system.write(unit.UNIT_FILE, unit.unitText(node, target), 0o644);
  const fix = `See \`journalctl -u ${unit.SERVICE}\`, mend the cause, and run this again`;
  system.run("systemctl", ["enable", `${unit.SERVICE}.service`], fix);
  if (!system.isLive) return;
  system.run("systemctl", ["daemon-reload"], fix);
  system.run("systemctl", ["restart", `${unit.SERVICE}.service`], fix);
}
