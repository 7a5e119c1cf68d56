import { createHash, createHmac } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { REGION } from "../account.js";
import { AwsError, splitTarget } from "../http/call.js";
import type { Credentials, Identities, Identity } from "./identities.js";

/** What a request says about its own signature. */
interface Claim {
  credential: string;
  signedHeaders: string;
  signature: string;
  date: string;
  token: string;
}

const UNSIGNED = "UNSIGNED-PAYLOAD";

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

/** The parts of a request that a signature covers. */
interface Signed {
  method: string;
  path: string;
  query: URLSearchParams;
  headers: [name: string, value: string][];
  payloadHash: string;
}

const escapePath = (path: string): string => path.split("/").map(escape).join("/");

function queryText(query: URLSearchParams): string {
  query.sort();
  return [...query].map(([name, value]) => `${escape(name)}=${escape(value)}`).join("&");
}

function sign(
  { method, path, query, headers, payloadHash }: Signed,
  date: string,
  scope: string[],
  secret: string,
): string {
  const lines = headers.map(([name, value]) => `${name}:${value.replace(/\s+/g, " ")}\n`).join("");
  const names = headers.map(([name]) => name).join(";");
  const hash = sha256([method, path, queryText(query), lines, names, payloadHash].join("\n"));
  const key = scope.reduce<string | Buffer>(hmac, `AWS4${secret}`);
  return hmac(key, ["AWS4-HMAC-SHA256", date, scope.join("/"), hash].join("\n")).toString("hex");
}

export const isForS3 = (request: IncomingMessage): boolean =>
  claimOf(request, splitTarget(request).query).credential.endsWith("/s3/aws4_request");

function signedParts(request: IncomingMessage, body: Buffer, signedHeaders: string): Signed {
  const { method = "" } = request;
  const { path, query } = splitTarget(request);
  const headers = signedHeaders
    .split(";")
    .map((name): [string, string] => [name, String(request.headers[name])]);
  query.delete("X-Amz-Signature");
  if (isForS3(request)) {
    // S3 takes the path as it comes, and lets the body go unsigned.
    const claimed = String(request.headers["x-amz-content-sha256"] ?? UNSIGNED);
    return { method, path, query, headers, payloadHash: claimed.includes(UNSIGNED) ? claimed : sha256(body) };
  }
  // AWS IoT wants a WebSocket's session token added after signing.
  query.delete("X-Amz-Security-Token");
  return { method, path: escapePath(path), query, headers, payloadHash: sha256(body) };
}

/** A URL that lets its holder make one kind of request for `<bucket>/<key>`, for some seconds from `at`. */
export function presign(
  {
    method,
    host,
    object,
    at,
    seconds,
  }: { method: string; host: string; object: string; at: number; seconds: number },
  { accessKeyId, secretAccessKey, sessionToken }: Credentials,
): string {
  const date = new Date(at).toISOString().replace(/[-:]|\.\d+/g, "");
  const scope = [date.slice(0, 8), REGION, "s3", "aws4_request"];
  const path = `/${escapePath(object)}`;
  const query = new URLSearchParams({
    "X-Amz-Algorithm": "AWS4-HMAC-SHA256",
    "X-Amz-Credential": [accessKeyId, ...scope].join("/"),
    "X-Amz-Date": date,
    "X-Amz-Expires": String(seconds),
    "X-Amz-Security-Token": sessionToken,
    "X-Amz-SignedHeaders": "host",
  });
  const signed: Signed = { method, path, query, headers: [["host", host]], payloadHash: UNSIGNED };
  return `https://${host}${path}?${queryText(query)}&X-Amz-Signature=${sign(signed, date, scope, secretAccessKey)}`;
}

export function checkNotExpired(query: URLSearchParams, now: number): void {
  const date = query.get("X-Amz-Date");
  if (date === null) return;
  const signedAt = Date.parse(date.replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));
  if (!(now <= signedAt + Number(query.get("X-Amz-Expires")) * 1000))
    throw new AwsError(403, "AccessDenied", "Request has expired");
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
  const signed = signedParts(request, body, claim.signedHeaders);
  if (sign(signed, claim.date, scope, identity.credentials.secretAccessKey) !== claim.signature) {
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
