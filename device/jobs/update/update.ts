/**
 * The update job runs twice. The old release fetches the new one, puts it on trial and makes way. Then the new one
 * confirms that it works, or the old one, started again, says why not.
 */
import { once } from "node:events";
import { mkdirSync, rmSync, statfsSync } from "node:fs";
import { codeOf, messageOf, SunbridgeError, UsageError } from "../../../common/error.js";
import type { JobOutcome } from "../../../protocol/fleet/jobs.js";
import { readCredentials } from "../../cloud/link/credentials.js";
import { loadConfig } from "../../config/load.js";
import { pause } from "../../host/clock.js";
import { platformName } from "../../host/platform.js";
import { bucketRoots } from "../bucket-roots.js";
import type { Controller, Job, Operation } from "../operation.js";
import { unpack } from "./archive.js";
import { download, sizeOf } from "./download.js";
import { thisProcess } from "./launch.js";
import { checkTerms, type Offer, offerFor, trusted } from "./offer.js";
import { inTheWay, shortcomings, workingDevices } from "./readiness.js";
import { Releases } from "./releases.js";
import type { Release } from "./signed.js";

const CHECK_MS = 250;
/** Left free for the spool. */
const SPARE_BYTES = 16e6;

const megabytes = (bytes: number): string => `${Math.ceil(bytes / 1e6)} MB`;

const succeeded = (version: string, reason: string): JobOutcome => ({
  status: "SUCCEEDED",
  details: { version, reason },
});

/** Waits until `obstacle` has named nothing for `forMs`. */
async function whenClear(
  job: Job,
  { clock }: Controller,
  obstacle: () => string | undefined,
  forMs = 0,
): Promise<void> {
  let told: string | undefined;
  for (let since = clock.monotonic(); ; await pause(clock, CHECK_MS)) {
    job.signal.throwIfAborted();
    const step = obstacle();
    if (step) since = clock.monotonic();
    else if (clock.monotonic() - since >= forMs) return;
    if (step && step !== told) job.progress({ step: (told = step) });
  }
}

async function fetchRelease(job: Job, controller: Controller, offer: Offer, release: Release): Promise<void> {
  const { config, clock } = controller;
  const releases = new Releases(config.stateDir);
  const path = releases.archiveOf(release);
  mkdirSync(releases.folder, { recursive: true });
  releases.prune(release);
  rmSync(releases.folderOf(release), { recursive: true, force: true });
  const { bavail, bsize } = statfsSync(releases.folder);
  const needed = release.bytes - sizeOf(path) + release.unpackedBytes + SPARE_BYTES;
  if (bavail * bsize < needed) {
    const problem = `the update needs ${megabytes(needed)} in ${config.stateDir}, which has ${megabytes(bavail * bsize)}`;
    throw new UsageError("DISK_FULL", problem, "Free some space");
  }
  job.progress({ step: `downloading ${release.version}` });
  const url = async (tries: number): Promise<string> =>
    (tries === 0 ? offer : offerFor(release.platform, await job.freshArgs())).url;
  const ca = bucketRoots(config);
  await download({ ...release, path, url, ca, signal: job.signal, clock });
  await unpack(path, releases.folderOf(release));
}

export const update: Operation = async (job, controller) => {
  const { agent, config, clock } = controller;
  const { launch } = thisProcess;
  if (!launch)
    throw new UsageError("NO_LAUNCHER", "this agent cannot restart itself", "Run it as `sunbridge agent`");
  const { running } = launch;
  const releases = new Releases(config.stateDir);
  const { current, trial, ended } = releases.read();

  /** The release that starts next tells the job how it ended. */
  const makeWay = async (): Promise<never> => {
    launch.handOver();
    if (!job.signal.aborted) await once(job.signal, "abort");
    throw job.signal.reason;
  };
  const failed = (why: string): SunbridgeError =>
    new SunbridgeError(
      "UPDATE_FAILED",
      `went back to ${running.version} from the new release: ${why}`,
      "See the log, with `doctor --thing`",
    );
  if (ended?.job === job.id && ended.failure !== undefined) throw failed(ended.failure);
  if (ended?.job === job.id && running.sha256) {
    releases.prune();
    return succeeded(running.version, `now runs ${running.version}`);
  }
  if (trial && !launch.onTrial) {
    // The launcher could not record how the trial ended.
    releases.endTrial("it could not be tried");
    if (trial.job === job.id) throw failed("it could not be tried");
  } else if (trial && trial.job !== job.id)
    throw new UsageError(
      "UPDATE_ON_TRIAL",
      `${running.version} is still on trial`,
      "Update again once that has ended",
    );

  const offer = offerFor(platformName(), job.args);
  if (trial?.job === job.id) {
    job.progress({ step: `trying ${running.version}` });
    const lacking = (): string | undefined =>
      shortcomings(agent.status(), trial.devices).map((what) => `${running.version} has yet to ${what}`)[0];
    try {
      await whenClear(job, controller, lacking, offer.settleSeconds * 1000);
      releases.endTrial();
    } catch (error) {
      if (codeOf(error) === "AGENT_STOPPING") throw error;
      try {
        releases.endTrial(
          job.signal.aborted ? "its job was cancelled" : `it could not be kept (${messageOf(error)})`,
        );
      } catch {
        // The launcher tries too.
      }
      return makeWay();
    }
    return succeeded(running.version, `now runs ${running.version}`);
  }

  const release = trusted(offer, config);
  if (release.sha256 === running.sha256) {
    // It may be signed by a new key, and must still start once the old one is gone.
    if (offer.signed.signature !== current?.signature) releases.write({ current: offer.signed });
    return succeeded(running.version, `already runs ${running.version}`);
  }
  checkTerms(release, launch, config);
  await fetchRelease(job, controller, offer, release);
  await whenClear(job, controller, () => {
    const what = inTheWay(agent.status(), clock.wall() + offer.trialSeconds * 1000);
    return what && `waiting for ${what}`;
  });
  // After an unfinished edit on site, neither release would start.
  readCredentials(loadConfig(launch.configFile));
  const devices = workingDevices(agent.status());
  releases.write({
    current,
    trial: { job: job.id, release: offer.signed, seconds: offer.trialSeconds, devices, starts: 0 },
  });
  job.progress({ step: `starting ${release.version}` });
  return makeWay();
};
