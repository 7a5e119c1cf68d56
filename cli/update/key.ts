import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import { existsSync } from "node:fs";
import { UsageError } from "../../common/error.js";
import { readPem, writeWhole } from "../things/folder.js";

export function readSigningKey(path: string): KeyObject {
  const pem = readPem(path, "signing key");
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

/** A private key that is already there is kept. */
export function writeSigningKeys(privateFile: string, publicFile: string): void {
  if (!existsSync(privateFile)) {
    const { privateKey } = generateKeyPairSync("ed25519");
    writeWhole(privateFile, privateKey.export({ type: "pkcs8", format: "pem" }), { mode: 0o600 });
  }
  writeWhole(
    publicFile,
    createPublicKey(readSigningKey(privateFile)).export({ type: "spki", format: "pem" }),
  );
}
