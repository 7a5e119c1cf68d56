/** The operator's side of a signed release. */
import { type KeyObject, sign } from "node:crypto";
import { existsSync, statSync } from "node:fs";
import { type Command, InvalidArgumentError } from "commander";
import { UsageError } from "../../common/error.js";
import { parseObject } from "../../common/json.js";
import { readJsonFile } from "../../device/host/text-file.js";
import { invalidArchive, MAX_ARCHIVE_BYTES, readArchive } from "../../device/jobs/update/archive.js";
import { digestOf, sha256, sha256OfFile } from "../../device/jobs/update/digest.js";
import {
  claimOf,
  parseSigned,
  parseVersion,
  type Release,
  RELEASE_FORMAT,
  type Signed,
} from "../../device/jobs/update/signed.js";

export type Terms = Pick<Release, "downgradeFrom" | "stopHeartbeat">;

export interface SignedArchive {
  path: string;
  release: Release;
  signed: Signed;
}

function parseVersionOption(text: string): string {
  if (parseVersion(text)) return text;
  throw new InvalidArgumentError("Give a version, such as 0.5.0.");
}

export const addTerms = (command: Command): Command =>
  command
    .option("--downgrade-from <version>", "let it replace this one later version", parseVersionOption)
    .option("--stop-heartbeat", "let it restart an agent that writes a battery's controller heartbeat");

export const signatureFile = (archive: string): string => `${archive}.sig`;

async function describe(path: string): Promise<Release> {
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file?.isFile()) throw invalidArchive(path, "there is no such file");
  if (file.size > MAX_ARCHIVE_BYTES) throw invalidArchive(path, `it is over ${MAX_ARCHIVE_BYTES / 1e6} MB`);
  const files = new Map<string, string>();
  let unpackedBytes = 0;
  let manifest: Record<string, unknown> | undefined;
  await readArchive(path, (name, content) => {
    if (files.has(name)) throw invalidArchive(path, `it holds ${name} twice`);
    files.set(name, sha256(content));
    unpackedBytes += content.length;
    if (name === "package.json") manifest = parseObject(String(content));
  });
  const [version, platform] = [parseVersion(manifest?.version), manifest?.platform];
  if (!version || !files.has("sunbridge")) throw invalidArchive(path, "it lacks the program or its version");
  if (typeof platform !== "string") throw invalidArchive(path, `${version} is too old to be sent from afar`);
  const contents = {
    bytes: file.size,
    sha256: sha256OfFile(path),
    unpackedBytes,
    files: digestOf([...files]),
  };
  return { sunbridgeRelease: RELEASE_FORMAT, version, platform, ...contents };
}

export async function signArchive(
  path: string,
  key: KeyObject,
  { downgradeFrom, stopHeartbeat }: Terms,
): Promise<SignedArchive> {
  const release = { ...(await describe(path)), downgradeFrom, stopHeartbeat };
  const statement = JSON.stringify(release);
  return {
    path,
    release,
    signed: { statement, signature: sign(null, Buffer.from(statement), key).toString("base64") },
  };
}

/** With the signature that `sunbridge sign` left beside it. */
export async function presignedArchive(path: string): Promise<SignedArchive> {
  const [actual, file] = [await describe(path), signatureFile(path)];
  const fix = "Give --key, or run `sunbridge sign` on the archive";
  if (!existsSync(file)) throw new UsageError("SIGNATURE_MISSING", `there is no ${file}`, fix);
  const signed = parseSigned(readJsonFile(file, "signature", 4096));
  const release = signed && claimOf(signed);
  if (signed && release?.sha256 === actual.sha256) return { path, release, signed };
  throw new UsageError("SIGNATURE_INVALID", `${file} is not a signature of that archive`, fix);
}
