import { createPrivateKey, X509Certificate } from "node:crypto";
import { UsageError } from "../../../common/error.js";
import { portablePem } from "../../../common/node/private-key.js";
import { readTextFile } from "../../host/text-file.js";
import type { Credentials } from "./connection.js";

export const MAX_PEM_BYTES = 1024 * 1024;

export interface CredentialFiles {
  cert: string;
  key: string;
  ca?: string;
}

function parsePem<Parsed>(path: string, what: string, pem: string, parse: (pem: string) => Parsed): Parsed {
  try {
    return parse(pem);
  } catch (cause) {
    const fix = "Copy the file that `sunbridge provision` wrote, whole and unencrypted";
    throw new UsageError("CREDENTIALS_INVALID", `${path} is not a ${what} in PEM form`, fix, { cause });
  }
}

/** The agent reads the files every few seconds, and parsing them costs more than a poll. */
let lastChecked: { texts: string; credentials: Credentials } | undefined;

/** Reads the certificate, its key and the CA, and checks that they can be used together. */
export function readCredentials(files: CredentialFiles): Credentials {
  const cert = readTextFile(files.cert, "certificate", MAX_PEM_BYTES);
  const key = readTextFile(files.key, "private key", MAX_PEM_BYTES);
  const ca = files.ca && readTextFile(files.ca, "CA certificate", MAX_PEM_BYTES);
  const texts = JSON.stringify([cert, key, files.ca, ca]);
  if (lastChecked?.texts === texts) return lastChecked.credentials;

  const certificate = parsePem(files.cert, "certificate", cert, (pem) => new X509Certificate(pem));
  const privateKey = parsePem(files.key, "private key", key, createPrivateKey);
  if (!certificate.checkPrivateKey(privateKey)) {
    const problem = `the key ${files.key} does not belong to the certificate ${files.cert}`;
    throw new UsageError("CREDENTIALS_INVALID", problem, "Use the pair that was made together");
  }
  if (files.ca) parsePem(files.ca, "CA certificate", ca ?? "", (pem) => new X509Certificate(pem));
  lastChecked = { texts, credentials: { cert, key: portablePem(privateKey), ca } };
  return lastChecked.credentials;
}
