/** An update job's arguments, and whether this controller takes them. */
import { UsageError } from "../../../common/error.js";
import { between, list, shape, text } from "../../../common/well-formed.js";
import type { AgentConfig } from "../../config/schema.js";
import { MAX_ARCHIVE_BYTES } from "./archive.js";
import type { Launch } from "./launch.js";
import {
  claimOf,
  isOlder,
  parseSigned,
  readUpdateKeys,
  type Release,
  type Signed,
  verified,
} from "./signed.js";

export const MAX_TRIAL_SECONDS = 3600;

export interface UpdateArgs {
  /** One for each platform. */
  archives: { signed: Signed; url: string }[];
  /** The new release must work for `settleSeconds` on end, within `trialSeconds` of its start. */
  trialSeconds: number;
  settleSeconds: number;
}

export type Offer = Omit<UpdateArgs, "archives"> & UpdateArgs["archives"][number];

const parseArgs = shape<UpdateArgs>(
  {
    archives: list(shape({ signed: parseSigned, url: text }, "signed", "url")),
    trialSeconds: between(0, MAX_TRIAL_SECONDS),
    settleSeconds: between(0, MAX_TRIAL_SECONDS),
  },
  "archives",
  "trialSeconds",
  "settleSeconds",
);

export function offerFor(platform: string, written: unknown): Offer {
  const args = parseArgs(written);
  if (!args || args.archives.some(({ url }) => !url.startsWith("https://")))
    throw new UsageError("JOB_INVALID", "the job does not describe an update", "Use `sunbridge update`");
  const { archives, ...times } = args;
  const archive = archives.find(({ signed }) => claimOf(signed)?.platform === platform);
  if (archive) return { ...archive, ...times };
  throw new UsageError("NO_ARCHIVE", `the job has no archive for ${platform}`, "Add it with --archive");
}

export function trusted({ signed }: Offer, { updateKey }: AgentConfig): Release {
  if (updateKey) return verified(signed, readUpdateKeys(updateKey));
  const fix = "Set `updateKey` in its config, on the controller";
  throw new UsageError("NO_UPDATE_KEY", "this controller takes no updates from afar", fix);
}

/** Throws unless the release may take the running one's place. */
export function checkTerms(release: Release, { installed, running }: Launch, { devices }: AgentConfig): void {
  const { version } = release;
  if (isOlder(version, installed.version)) {
    const problem = `${version} is older than ${installed.version}, which was installed on the controller`;
    throw new UsageError("DOWNGRADE_REFUSED", problem, "Install it there");
  }
  if (isOlder(version, running.version) && release.downgradeFrom !== running.version) {
    const fix = `To go back, sign it with --downgrade-from ${running.version}`;
    throw new UsageError("DOWNGRADE_REFUSED", `${version} is older than ${running.version}`, fix);
  }
  const beating = devices.filter((device) => device.controllerHeartbeat).map(({ name }) => name);
  if (beating.length > 0 && !release.stopHeartbeat) {
    const problem = `a restart stops the controller heartbeat of ${beating.join(", ")}, and a battery may then trip`;
    throw new UsageError("HEARTBEAT_RUNNING", problem, "If that is safe, sign it with --stop-heartbeat");
  }
  if (release.bytes > MAX_ARCHIVE_BYTES) {
    const problem = `the archive is over the limit of ${MAX_ARCHIVE_BYTES / 1e6} MB`;
    throw new UsageError("ARCHIVE_TOO_LARGE", problem, "Check that it is the right file");
  }
}
