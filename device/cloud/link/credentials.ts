import { createPrivateKey, X509Certificate } from "node:crypto";
import { UsageError } from "../../../common/error.js";
import { portablePem } from "../../../common/node/private-key.js";
import { readTextFile } from "../../host/text-file.js";
import type { Credentials } from "./connection.js";

const MAX_PEM_BYTES = 1024 * 1024;

export interface CredentialFiles {
  cert: string;
  key: string;
  ca?: string;
}

function readPem<Parsed>(path: string, what: string, parse: (pem: string) => Parsed): [string, Parsed] {
  const pem = readTextFile(path, what, MAX_PEM_BYTES);
  try {
    return [pem, parse(pem)];
  } catch (cause) {
    const fix = "Copy the file that `sunbridge provision` wrote, whole and unencrypted";
    throw new UsageError("CREDENTIALS_INVALID", `${path} is not a ${what} in PEM form`, fix, { cause });
  }
}

/** Reads the certificate, its key and the CA, and checks that they can be used together. */
export function readCredentials(files: CredentialFiles): Credentials {
  const [cert, certificate] = readPem(files.cert, "certificate", (pem) => new X509Certificate(pem));
  const [, privateKey] = readPem(files.key, "private key", createPrivateKey);
  if (!certificate.checkPrivateKey(privateKey)) {
    const problem = `the key ${files.key} does not belong to the certificate ${files.cert}`;
    throw new UsageError("CREDENTIALS_INVALID", problem, "Use the pair that was made together");
  }
  const ca = files.ca && readPem(files.ca, "CA certificate", (pem) => new X509Certificate(pem))[0];
  return { cert, key: portablePem(privateKey), ca };
}
