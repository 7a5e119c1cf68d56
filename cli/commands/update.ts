import { readFileSync } from "node:fs";
import { PutObjectCommand } from "@aws-sdk/client-s3";
import { type Command, InvalidArgumentError } from "commander";
import { Aws } from "../../client/aws/aws.js";
import { jobBucket } from "../../client/jobs/bucket.js";
import { UsageError } from "../../common/error.js";
import { inParallel } from "../../common/in-parallel.js";
import { MAX_TRIAL_SECONDS, type UpdateArgs } from "../../device/jobs/update/offer.js";
import { checkThingName } from "../../protocol/address.js";
import { UPDATES_PREFIX } from "../../protocol/fleet/jobs.js";
import { addJobOptions, followJob, type JobFlags } from "../jobs/follow.js";
import { examples, tell } from "../output.js";
import { parseSeconds, parseTimeout } from "../seconds.js";
import { readSigningKey } from "../update/key.js";
import {
  addTerms,
  presignedArchive,
  signArchive,
  type SignedArchive,
  type Terms,
} from "../update/signing.js";

/** AWS's longest time-out for an execution. */
const MAX_RUN_MINUTES = 10_080;
const UPLOADING = { connectionTimeout: 3000, requestTimeout: 600_000, throwOnRequestTimeout: true };

interface Options extends Terms, JobFlags {
  archive: string[];
  key?: string;
  trial: number;
  settle: number;
  first: number;
  perMinute: number;
  abortPercent: number;
}

const wholeUpTo = (most: number) => (text: string) => {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from 1 to ${most}.`);
};

async function signedArchives({ archive, key, ...terms }: Options): Promise<SignedArchive[]> {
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

async function upload(aws: Aws, archives: SignedArchive[]): Promise<UpdateArgs["archives"]> {
  const { s3, bucket, placeholder } = await jobBucket(aws, { requestHandler: UPLOADING });
  return inParallel(archives, 1, async ({ path, release, signed }) => {
    const key = `${UPDATES_PREFIX}${release.sha256}.tar.gz`;
    tell(`Uploading ${release.version} for ${release.platform}.`);
    await s3.send(new PutObjectCommand({ Bucket: bucket, Key: key, Body: readFileSync(path) }));
    return { signed, url: placeholder(key, "download") };
  });
}

async function run(things: string[], options: Options): Promise<void> {
  const { trial, settle, first, perMinute, abortPercent, timeout } = options;
  things.forEach(checkThingName);
  if (trial > MAX_TRIAL_SECONDS || settle >= trial) {
    const fix = `Make --trial longer than --settle, and at most ${MAX_TRIAL_SECONDS}`;
    throw new UsageError(
      "TRIAL_INVALID",
      `a release cannot work for ${settle} s of a trial of ${trial} s`,
      fix,
    );
  }
  const archives = await signedArchives(options);
  const aws = new Aws();
  const args: UpdateArgs = {
    archives: await upload(aws, archives),
    trialSeconds: trial,
    settleSeconds: settle,
  };
  await followJob(
    aws,
    things,
    {
      document: { operation: "update", args },
      rollout: { first, perMinute, abortPercent },
      runMinutes: Math.min(MAX_RUN_MINUTES, 60 + Math.ceil((timeout + trial) / 60)),
      objection: ({ platform }) =>
        archives.some(({ release }) => release.platform === platform)
          ? undefined
          : { code: "NO_ARCHIVE", reason: `it needs the archive for ${platform}. Add it with --archive.` },
    },
    options,
  );
}

export function define(command: Command): void {
  command
    .argument("<thing...>")
    .requiredOption("--archive <file...>", "the agent's archive, for each platform among the things")
    .option("--key <file>", "the private key that signs them; leave out to use each one's .sig file");
  addTerms(command)
    .option("--trial <seconds>", "how long the new release has to prove itself", parseSeconds, 300)
    .option("--settle <seconds>", "how long it must work on end", parseTimeout, 30)
    .option("--first <things>", "how many must succeed before any other begins", wholeUpTo(100), 1)
    .option("--per-minute <things>", "how fast the rest are sent it", wholeUpTo(1000), 20)
    .option("--abort-percent <share>", "stop once this share of those has failed", wholeUpTo(100), 10);
  addJobOptions(command, 7200)
    .addHelpText("after", examples("update garage shed --key keys/fleet.key --archive release/*.tar.gz"))
    .action(run);
}
