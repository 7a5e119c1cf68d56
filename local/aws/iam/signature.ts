import { createHash, createHmac } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { REGION } from "../account.js";
import { AwsError, splitTarget } from "../http/call.js";
import type { Identities, Identity } from "./identities.js";

/** What a request says about its own signature. */
interface Claim {
  credential: string;
  signedHeaders: string;
  signature: string;
  date: string;
  token: string;
}

/** AWS IoT wants a WebSocket's session token added after signing. */
const UNSIGNED_PARAMETERS = ["X-Amz-Signature", "X-Amz-Security-Token"];

const sha256 = (data: string | Buffer): string => createHash("sha256").update(data).digest("hex");
const hmac = (key: string | Buffer, data: string): Buffer => createHmac("sha256", key).update(data).digest();
const escape = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);

function claimOf({ headers }: IncomingMessage, query: URLSearchParams): Claim {
  const field = (name: string): string =>
    new RegExp(`${name}=([^, ]+)`).exec(headers.authorization ?? "")?.[1] ?? query.get(`X-Amz-${name}`) ?? "";
  const header = (name: string): string => String(headers[name.toLowerCase()] ?? query.get(name) ?? "");
  return {
    credential: field("Credential"),
    signedHeaders: field("SignedHeaders"),
    signature: field("Signature"),
    date: header("X-Amz-Date"),
    token: header("X-Amz-Security-Token"),
  };
}

function canonicalRequest(request: IncomingMessage, body: Buffer, signedHeaders: string): string {
  const { path, query } = splitTarget(request);
  query.sort();
  const parameters = [...query]
    .filter(([name]) => !UNSIGNED_PARAMETERS.includes(name))
    .map(([name, value]) => `${escape(name)}=${escape(value)}`);
  const headers = signedHeaders
    .split(";")
    .map((name) => `${name}:${String(request.headers[name]).replace(/\s+/g, " ")}\n`);
  const escapedPath = path.split("/").map(escape).join("/");
  return [
    request.method,
    escapedPath,
    parameters.join("&"),
    headers.join(""),
    signedHeaders,
    sha256(body),
  ].join("\n");
}

/** Checks a request's Signature Version 4, and says who signed it for which service. */
export function verifySignature(
  request: IncomingMessage,
  body: Buffer,
  identities: Identities,
): { identity: Identity; service: string } {
  const claim = claimOf(request, splitTarget(request).query);
  const [accessKeyId = "", ...scope] = claim.credential.split("/");
  const [, region, service = ""] = scope;
  const identity = identities.withAccessKey(accessKeyId);
  if (identity?.credentials.sessionToken !== claim.token) {
    const message =
      "These are not the stand-in's credentials. Load all of its env file, and unset AWS_PROFILE.";
    throw new AwsError(403, "UnrecognizedClientException", message);
  }
  const key = scope.reduce<string | Buffer>(hmac, `AWS4${identity.credentials.secretAccessKey}`);
  const hash = sha256(canonicalRequest(request, body, claim.signedHeaders));
  const expected = hmac(key, ["AWS4-HMAC-SHA256", claim.date, scope.join("/"), hash].join("\n"));
  if (expected.toString("hex") !== claim.signature) {
    throw new AwsError(403, "InvalidSignatureException", "The signature does not match the request.");
  }
  if (region !== REGION) {
    throw new AwsError(
      403,
      "InvalidSignatureException",
      `The stand-in's region is ${REGION}, not ${region}.`,
    );
  }
  return { identity, service };
}
