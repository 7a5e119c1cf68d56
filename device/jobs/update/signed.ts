/** What an operator signs about an archive, and how a controller checks it. */
import { createPublicKey, type KeyObject, verify } from "node:crypto";
import { UsageError } from "../../../common/error.js";
import { parseObject } from "../../../common/json.js";
import { refuseNewer } from "../../../common/newer-format.js";
import { type Check, flag, shape, text, whole } from "../../../common/well-formed.js";
import { readAnyText } from "../../host/text-file.js";

export const RELEASE_FORMAT = 1;
export const MAX_KEY_BYTES = 64 * 1024;

export interface Release {
  /** The format. Its name keeps anything else that the key has signed from passing for a release. */
  sunbridgeRelease: number;
  version: string;
  platform: string;
  /** Of the archive. */
  bytes: number;
  sha256: string;
  /** Of its files: see `digestOf`. */
  unpackedBytes: number;
  files: string;
  /** The one later version that it may replace. */
  downgradeFrom?: string;
  stopHeartbeat?: boolean;
}

/** `statement` is a `Release` as JSON, and `signature` is its Ed25519 signature in base64. */
export interface Signed {
  statement: string;
  signature: string;
}

const matching =
  (pattern: RegExp): Check<string> =>
  (value) =>
    typeof value === "string" && pattern.test(value) ? value : undefined;

const digest = matching(/^[0-9a-f]{64}$/);
export const parseVersion = matching(/^\d{1,9}\.\d{1,9}\.\d{1,9}(-[\w.-]{1,40})?$/);
export const parseSigned = shape<Signed>({ statement: text, signature: text }, "statement", "signature");

const parseRelease = shape<Release>(
  {
    sunbridgeRelease: whole,
    version: parseVersion,
    platform: text,
    bytes: whole,
    sha256: digest,
    unpackedBytes: whole,
    files: digest,
    downgradeFrom: parseVersion,
    stopHeartbeat: flag,
  },
  "sunbridgeRelease",
  "version",
  "platform",
  "bytes",
  "sha256",
  "unpackedBytes",
  "files",
);

/** What a statement claims, whoever signed it. */
export const claimOf = ({ statement }: Signed): Release | undefined => parseRelease(parseObject(statement));

/** 1.0.0-rc.2 is older than 1.0.0-rc.10, and both are older than 1.0.0. */
export function isOlder(version: string, than: string): boolean {
  const partsOf = (written: string): string[] => written.split(/(?<=^[\d.]+)-|[.]/);
  const [ours, theirs] = [partsOf(version), partsOf(than)];
  const at = [...ours, ""].findIndex((part, index) => part !== (theirs[index] ?? ""));
  if (at < 0) return false;
  const [one, other] = [ours[at], theirs[at]];
  if (one === undefined || other === undefined) return (other === undefined) === (at === 3);
  return /^\d+$/.test(one + other) ? Number(one) < Number(other) : one < other;
}

/** The file may hold several, so that a key can be replaced with no gap. */
export function readUpdateKeys(path: string): KeyObject[] {
  const pem = readAnyText(path, "update key", MAX_KEY_BYTES).text;
  const invalid = (problem: string): UsageError =>
    new UsageError(
      "UPDATE_KEY_INVALID",
      `${path} ${problem}`,
      "Set `updateKey` to the public key, the .pub file",
    );
  if (pem.includes("PRIVATE KEY")) throw invalid("holds a private key, which must not be on a controller");
  const keys = (pem.match(/-----BEGIN PUBLIC KEY-----[^-]*-----END PUBLIC KEY-----/g) ?? []).map((block) => {
    try {
      return createPublicKey(block);
    } catch {
      throw invalid("holds a damaged key");
    }
  });
  if (keys.length === 0 || keys.some((key) => key.asymmetricKeyType !== "ed25519"))
    throw invalid("is not an Ed25519 public key in PEM form");
  return keys;
}

export function verified(signed: Signed, keys: KeyObject[]): Release {
  const [statement, signature] = [Buffer.from(signed.statement), Buffer.from(signed.signature, "base64")];
  const release = keys.some((key) => verify(null, statement, key, signature)) && claimOf(signed);
  if (!release) {
    const problem = "the release is not signed with this controller's `updateKey`";
    throw new UsageError("SIGNATURE_INVALID", problem, "Sign it with the private key of that pair");
  }
  refuseNewer("the signature", release.sunbridgeRelease, RELEASE_FORMAT, {
    kind: UsageError,
    fix: "Sign it with the release of Sunbridge that the controller runs",
  });
  return release;
}
