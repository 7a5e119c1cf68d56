/** From what an operator asks for to the job that does it. */
import { readFileSync } from "node:fs";
import { PutObjectCommand } from "@aws-sdk/client-s3";
import type { Aws } from "../../client/aws/aws.js";
import { jobBucket } from "../../client/jobs/bucket.js";
import { UsageError } from "../../common/error.js";
import { inParallel } from "../../common/in-parallel.js";
import { MAX_TRIAL_SECONDS, type UpdateArgs } from "../../device/jobs/update/offer.js";
import { UPDATES_PREFIX } from "../../protocol/fleet/jobs.js";
import type { JobFlags, JobRequest } from "../jobs/follow.js";
import { readSigningKey } from "./key.js";
import { presignedArchive, signArchive, type SignedArchive, type Terms } from "./signing.js";

/** AWS's longest time-out for an execution. */
const MAX_RUN_MINUTES = 10_080;
const UPLOADING = { connectionTimeout: 3000, requestTimeout: 600_000, throwOnRequestTimeout: true };

export interface UpdateOptions extends Terms, JobFlags {
  archive: string[];
  key?: string;
  trial: number;
  settle: number;
  first: number;
  perMinute: number;
  abortPercent: number;
}

async function signedArchives({ archive, key, ...terms }: UpdateOptions): Promise<SignedArchive[]> {
  if (key === undefined && (terms.downgradeFrom || terms.stopHeartbeat)) {
    const problem = "--downgrade-from and --stop-heartbeat are part of what is signed";
    throw new UsageError("SIGNING_KEY_MISSING", problem, "Give --key, or give them to `sunbridge sign`");
  }
  const signingKey = key === undefined ? undefined : readSigningKey(key);
  const archives: SignedArchive[] = [];
  for (const path of new Set(archive)) {
    const next = await (signingKey ? signArchive(path, signingKey, terms) : presignedArchive(path));
    const { version, platform } = next.release;
    const other = archives.find(
      ({ release }) => release.version !== version || release.platform === platform,
    );
    if (other) {
      const problem = `${other.path} and ${path} do not go together`;
      throw new UsageError("ARCHIVES_MIXED", problem, "Give one version, and one archive for each platform");
    }
    archives.push(next);
  }
  return archives;
}

async function upload(
  aws: Aws,
  archives: SignedArchive[],
  tell: (text: string) => void,
): Promise<UpdateArgs["archives"]> {
  const { s3, bucket, placeholder } = await jobBucket(aws, { requestHandler: UPLOADING });
  return inParallel(archives, 1, async ({ path, release, signed }) => {
    const key = `${UPDATES_PREFIX}${release.sha256}.tar.gz`;
    tell(`Uploading ${release.version} for ${release.platform}.`);
    await s3.send(new PutObjectCommand({ Bucket: bucket, Key: key, Body: readFileSync(path) }));
    return { signed, url: placeholder(key, "download") };
  });
}

/** Signs and uploads the archives. */
export async function updateRequest(
  aws: Aws,
  options: UpdateOptions,
  tell: (text: string) => void,
): Promise<JobRequest> {
  const { trial, settle, first, perMinute, abortPercent, timeout } = options;
  if (trial > MAX_TRIAL_SECONDS || settle >= trial) {
    const fix = `Make --trial longer than --settle, and at most ${MAX_TRIAL_SECONDS}`;
    throw new UsageError(
      "TRIAL_INVALID",
      `a release cannot work for ${settle} s of a trial of ${trial} s`,
      fix,
    );
  }
  const archives = await signedArchives(options);
  const args: UpdateArgs = {
    archives: await upload(aws, archives, tell),
    trialSeconds: trial,
    settleSeconds: settle,
  };
  return {
    document: { operation: "update", args },
    rollout: { first, perMinute, abortPercent },
    runMinutes: Math.min(MAX_RUN_MINUTES, 60 + Math.ceil((timeout + trial) / 60)),
    objection: ({ platform }) =>
      archives.some(({ release }) => release.platform === platform)
        ? undefined
        : { code: "NO_ARCHIVE", reason: `it needs the archive for ${platform}. Add it with --archive.` },
  };
}
