import { dirname, join, resolve } from "node:path";
import { codeOf, messageOf, SunbridgeError } from "../../common/error.js";
import { member } from "../../common/json.js";
import { readYamlFile } from "../../device/config/yaml-file.js";
import type { Log } from "../../device/host/log.js";
import { digestOfFolder } from "../../device/jobs/update/digest.js";
import type { Program } from "../../device/jobs/update/launch.js";
import { Releases, type Trial } from "../../device/jobs/update/releases.js";
import { isOlder, readUpdateKeys, type Signed, verified } from "../../device/jobs/update/signed.js";

/** A power cut does not fail a trial, but a release may itself be what brings the controller down. */
const MAX_TRIAL_STARTS = 3;

export interface Site {
  stateDir: string;
  updateKey: string;
  installed: Program;
  log: Log;
}

export interface Choice {
  program: Program;
  trial?: Trial;
}

/** Only these two settings, since the config may have others that only a later release knows. */
export function updateSettings(config: string): Pick<Site, "stateDir" | "updateKey"> | undefined {
  const { document, problems } = readYamlFile(config, "config");
  const written: unknown = problems.length === 0 && document.toJS({ maxAliasCount: -1 });
  const [updateKey, stateDir] = ["updateKey", "stateDir"].map((key) => {
    const value = member(written, key);
    return typeof value === "string" ? value.trim() : "";
  });
  if (!updateKey) return undefined;
  const absolute = (path: string): string => resolve(dirname(config), path);
  return { updateKey: absolute(updateKey), stateDir: absolute(stateDir || "state") };
}

const damaged = (problem: string): SunbridgeError =>
  new SunbridgeError("RELEASE_DAMAGED", problem, "Update again");

/** Undefined if a later release has been installed. */
function checked(signed: Signed, { stateDir, updateKey, installed }: Site): Program | undefined {
  const release = verified(signed, readUpdateKeys(updateKey));
  if (isOlder(release.version, installed.version)) return undefined;
  const folder = new Releases(stateDir).folderOf(release);
  if (digestOfFolder(folder) !== release.files) throw damaged(`the files in ${folder} are not those signed`);
  return { script: join(folder, "sunbridge"), version: release.version, sha256: release.sha256 };
}

/** Ends the trial if the disk allows. If not, the release that runs instead tells the job. */
export function failTrial({ stateDir, log }: Site, failure: string): void {
  log.warn({ code: "UPDATE_FAILED" }, `going back from the new release: ${failure}`);
  try {
    new Releases(stateDir).endTrial(failure);
  } catch (error) {
    log.warn({ code: codeOf(error) }, `cannot record that (${messageOf(error)})`);
  }
}

/** The release on trial, if there is one that may start. It counts the start. */
export function chooseTrial(site: Site): Choice | undefined {
  const releases = new Releases(site.stateDir);
  let trial: Trial | undefined;
  try {
    const state = releases.read();
    trial = state.trial;
    if (!trial) return undefined;
    if (trial.starts >= MAX_TRIAL_STARTS) throw new Error(`its trial was cut short ${trial.starts} times`);
    const program = checked(trial.release, site);
    if (!program) throw new Error(`${site.installed.version} was installed on the controller`);
    releases.write({ ...state, trial: { ...trial, starts: trial.starts + 1 } });
    return { program, trial };
  } catch (error) {
    if (trial) failTrial(site, messageOf(error));
    return undefined;
  }
}

/** The release that last passed a trial, or else the installed one. */
export function chooseProven(site: Site): Choice {
  try {
    // A key that cannot be used should show before an update is due.
    readUpdateKeys(site.updateKey);
    const { current } = new Releases(site.stateDir).read((path) => {
      throw damaged(`${path} is damaged`);
    });
    return { program: (current && checked(current, site)) ?? site.installed };
  } catch (error) {
    const message = `running the installed ${site.installed.version}, and no later release: ${messageOf(error)}`;
    site.log.warn({ code: "RELEASE_UNUSABLE" }, message);
    return { program: site.installed };
  }
}
