import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { AwsError, type Call } from "../http/call.js";

const digest = (algorithm: string) => (content: Buffer) =>
  createHash(algorithm).update(content).digest("base64");

const CHECKSUMS: Record<string, (content: Buffer) => string> = {
  "content-md5": digest("md5"),
  "x-amz-checksum-sha1": digest("sha1"),
  "x-amz-checksum-sha256": digest("sha256"),
  "x-amz-checksum-crc32": (content) =>
    Buffer.from(crc32(content).toString(16).padStart(8, "0"), "hex").toString("base64"),
};

const incomplete = (): AwsError =>
  new AwsError(400, "IncompleteBody", "The body is not as long as was said.");

/** The SDKs send a stream as `aws-chunked`: chunks that each start with their size, then headers. */
function unchunk(body: Buffer): { content: Buffer; trailer: Record<string, string> } {
  const chunks = [];
  for (let at = 0; ;) {
    const lineEnd = body.indexOf("\r\n", at);
    const size = parseInt(body.toString("latin1", at, lineEnd), 16);
    if (lineEnd < 0 || !(size >= 0)) throw incomplete();
    at = lineEnd + 2;
    if (size === 0) {
      const fields = [...body.toString("latin1", at).matchAll(/^([\w-]+):(\S+)/gm)];
      const trailer = Object.fromEntries(fields.map(([, name = "", value = ""]) => [name, value]));
      return { content: Buffer.concat(chunks), trailer };
    }
    chunks.push(body.subarray(at, at + size));
    at += size + 2;
  }
}

/** What a PutObject carries, once its length and checksums have been found right. */
export function uploaded({ headers, body }: Call): Buffer {
  const chunked = headers["content-encoding"]?.includes("aws-chunked");
  const length = headers[chunked ? "x-amz-decoded-content-length" : "content-length"];
  if (length === undefined) throw new AwsError(411, "MissingContentLength", "Give the Content-Length.");
  const { content, trailer } = chunked ? unchunk(body) : { content: body, trailer: undefined };
  if (content.length !== Number(length)) throw incomplete();
  for (const [name, compute] of Object.entries(CHECKSUMS)) {
    const given = trailer?.[name] ?? headers[name];
    if (given && given !== compute(content))
      throw new AwsError(400, "BadDigest", `The ${name} does not match.`);
  }
  return content;
}
