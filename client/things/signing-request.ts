import "reflect-metadata";
import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import { Pkcs10CertificateRequest, Pkcs10CertificateRequestGenerator } from "@peculiar/x509";
import { portablePem } from "../../common/node/private-key.js";

const CURVES: Record<string, string> = { prime256v1: "P-256", secp384r1: "P-384", secp521r1: "P-521" };

/** A P-256 key, as PEM. */
export function newPrivateKey(): string {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return portablePem(privateKey);
}

/** A PKCS #10 request, as PEM, for an EC or RSA key. */
export async function signingRequest(privateKeyPem: string, thing: string): Promise<string> {
  const key = createPrivateKey(privateKeyPem);
  const algorithm =
    key.asymmetricKeyType === "rsa"
      ? { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" }
      : { name: "ECDSA", hash: "SHA-256", namedCurve: CURVES[key.asymmetricKeyDetails?.namedCurve ?? ""] };
  const load = (part: KeyObject, usage: KeyUsage): Promise<CryptoKey> =>
    crypto.subtle.importKey("jwk", part.export({ format: "jwk" }), algorithm, true, [usage]);
  const request = await Pkcs10CertificateRequestGenerator.create({
    // A common name holds 64 characters, and AWS does not go by it.
    name: [{ CN: [thing.slice(0, 64)] }],
    keys: { privateKey: await load(key, "sign"), publicKey: await load(createPublicKey(key), "verify") },
    signingAlgorithm: algorithm,
  });
  return request.toString("pem");
}

/** The request in a PEM text, with its public key. Nothing else in the text is kept, least of all a private key. */
export async function parseSigningRequest(text: string): Promise<{ pem: string; publicKey: KeyObject }> {
  const body = /-----BEGIN (?:NEW )?CERTIFICATE REQUEST-----([^-]*)-----END/.exec(text)?.[1];
  if (body === undefined) throw new Error("it has no BEGIN CERTIFICATE REQUEST block");
  const request = new Pkcs10CertificateRequest(new Uint8Array(Buffer.from(body, "base64")));
  if (!(await request.verify())) throw new Error("its signature is wrong");
  const key = Buffer.from(request.publicKey.rawData);
  return { pem: request.toString("pem"), publicKey: createPublicKey({ key, format: "der", type: "spki" }) };
}
