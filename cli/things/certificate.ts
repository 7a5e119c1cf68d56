import { createPrivateKey, createPublicKey, type KeyObject, X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import type { Certificate, Registry } from "../../client/things/registry.js";
import { newPrivateKey, parseSigningRequest, signingRequest } from "../../client/things/signing-request.js";
import { messageOf, SunbridgeError, UsageError } from "../../common/error.js";
import { readPem, writeWhole } from "./folder.js";

export interface SigningRequest {
  pem: string;
  publicKey: KeyObject;
}

async function parsed<Result>(
  path: string,
  what: string,
  parse: (text: string) => Result | Promise<Result>,
): Promise<Result> {
  const text = readPem(path, what);
  try {
    return await parse(text);
  } catch (cause) {
    if (cause instanceof SunbridgeError) throw cause;
    const problem = `${path} is not a usable ${what} (${messageOf(cause)})`;
    throw new UsageError(
      "BAD_PEM",
      problem,
      `Give an unencrypted ${what} in PEM form, or move this file away`,
      { cause },
    );
  }
}

const publicKeyIn = (path: string): Promise<KeyObject> =>
  parsed(path, "private key", (text) => createPublicKey(createPrivateKey(text)));

/** A request made elsewhere. A key at `keyPath` must be its key, or the folder would end with a pair that differs. */
export async function readSigningRequest(path: string, keyPath: string): Promise<SigningRequest> {
  const request = await parsed(path, "signing request", parseSigningRequest);
  if (!existsSync(keyPath) || request.publicKey.equals(await publicKeyIn(keyPath))) return request;
  const problem = `${path} was not made with the key ${keyPath}`;
  throw new UsageError("KEY_MISMATCH", problem, "Give --out an empty folder");
}

/** A request for the key at `path`, which is made first if there is none. */
export async function requestForKey(path: string, thing: string, like = path): Promise<SigningRequest> {
  if (!existsSync(path)) writeWhole(path, newPrivateKey(), { mode: 0o600, like });
  return parsed(path, "private key", async (key) => parseSigningRequest(await signingRequest(key, thing)));
}

export const readCertificate = (path: string): Promise<X509Certificate> =>
  parsed(path, "certificate", (text) => new X509Certificate(text));

/** The certificate at `path` if it is for this key and AWS knows it; otherwise a new one, saved there. */
export async function certificateFor(
  registry: Registry,
  request: SigningRequest,
  path: string,
  like = path,
): Promise<Certificate> {
  const saved = existsSync(path) ? await readCertificate(path) : undefined;
  const known = saved?.publicKey.equals(request.publicKey)
    ? await registry.find(saved.toString())
    : undefined;
  if (known) return known;
  const issued = await registry.issue(request.pem);
  writeWhole(path, issued.pem, { like });
  return issued;
}
