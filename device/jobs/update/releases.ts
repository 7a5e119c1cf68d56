/**
 * The releases in the state folder. One file says which of them counts, so each step of an update is one atomic write.
 * Launchers are never updated from afar: later releases must keep this layout and format.
 */
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { codeOf } from "../../../common/error.js";
import { parseObject } from "../../../common/json.js";
import { refuseNewer } from "../../../common/newer-format.js";
import { replaceFile } from "../../../common/node/replace-file.js";
import { amount, list, shape, text, whole } from "../../../common/well-formed.js";
import { foldersIn } from "../../host/disk.js";
import { claimOf, parseSigned, type Release, type Signed } from "./signed.js";

const FORMAT = 1;
const FILE = "releases.json";

export interface Trial {
  job: string;
  release: Signed;
  /** How long each start has to prove itself. */
  seconds: number;
  /** The devices that worked before. */
  devices: string[];
  starts: number;
}

export interface ReleaseState {
  current?: Signed;
  trial?: Trial;
  /** How the last trial ended, for the release that tells its job. */
  ended?: { job: string; failure?: string };
}

const parseState = shape<ReleaseState>({
  current: parseSigned,
  trial: shape<Trial>(
    { job: text, release: parseSigned, seconds: amount, devices: list(text), starts: whole },
    "job",
    "release",
    "seconds",
    "devices",
    "starts",
  ),
  ended: shape({ job: text, failure: text }, "job"),
});

export class Releases {
  readonly folder: string;

  constructor(stateDir: string) {
    // No device can have a dot in its name.
    this.folder = join(stateDir, ".releases");
  }

  folderOf({ sha256 }: Release): string {
    return join(this.folder, sha256);
  }

  archiveOf(release: Release): string {
    return `${this.folderOf(release)}.tar.gz`;
  }

  /** A damaged file counts as none, so that the next update can replace it. */
  read(onDamage?: (path: string) => void): ReleaseState {
    const path = join(this.folder, FILE);
    try {
      const stored = parseObject(readFileSync(path, "utf8"));
      refuseNewer(path, stored?.format, FORMAT);
      const state = parseState(stored);
      if (!state || (stored?.current && !state.current)) onDamage?.(path);
      return state ?? {};
    } catch (error) {
      if (codeOf(error) === "ENOENT") return {};
      throw error;
    }
  }

  write(state: ReleaseState): void {
    replaceFile(join(this.folder, FILE), JSON.stringify({ format: FORMAT, ...state }));
  }

  /** Keeps the release on trial, or with a `failure` goes back to the one before. */
  endTrial(failure?: string): void {
    const { current, trial } = this.read();
    if (!trial) return;
    // On a full disk this makes room for the record. Even with no record, the release cannot start again.
    if (failure !== undefined) this.prune();
    this.write({
      current: failure === undefined ? trial.release : current,
      ended: { job: trial.job, failure },
    });
    if (failure === undefined) this.prune();
  }

  /** Deletes all but the current release, and what there is of the `coming` one. */
  prune(coming?: Release): void {
    const { current } = this.read();
    const kept = [FILE, current && claimOf(current)?.sha256];
    for (const name of foldersIn(this.folder))
      if (!kept.includes(name) && !(coming && name.startsWith(coming.sha256)))
        rmSync(join(this.folder, name), { recursive: true, force: true });
  }
}
