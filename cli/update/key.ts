import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import { existsSync } from "node:fs";
import { UsageError } from "../../common/error.js";
import { readAnyText } from "../../device/host/text-file.js";
import { MAX_KEY_BYTES, readUpdateKeys } from "../../device/jobs/update/signed.js";
import { writeWhole } from "../things/folder.js";

export function readSigningKey(path: string): KeyObject {
  const pem = readAnyText(path, "signing key", MAX_KEY_BYTES).text;
  let cause: unknown;
  try {
    const key = createPrivateKey(pem);
    if (key.asymmetricKeyType === "ed25519") return key;
  } catch (error) {
    cause = error;
  }
  const problem = `${path} is not an unencrypted Ed25519 private key in PEM form`;
  throw new UsageError("SIGNING_KEY_INVALID", problem, "Give the .key file of `sunbridge keygen --updates`", {
    cause,
  });
}

/** A key that is already there is kept: controllers may trust a public one whose private half is elsewhere. */
export function writeSigningKeys(privateFile: string, publicFile: string): void {
  if (existsSync(publicFile)) {
    const own = existsSync(privateFile) && createPublicKey(readSigningKey(privateFile));
    if (own && readUpdateKeys(publicFile).some((key) => key.equals(own))) return;
    const problem = `${publicFile} is already there, and its private key is not ${privateFile}`;
    throw new UsageError("UPDATE_KEY_EXISTS", problem, "Give the new pair another name");
  }
  if (!existsSync(privateFile)) {
    const { privateKey } = generateKeyPairSync("ed25519");
    writeWhole(privateFile, privateKey.export({ type: "pkcs8", format: "pem" }), { mode: 0o600 });
  }
  writeWhole(
    publicFile,
    createPublicKey(readSigningKey(privateFile)).export({ type: "spki", format: "pem" }),
  );
}
