import { createHash } from "node:crypto";
import type { FaultHooks } from "../faults.js";
import type { Folder } from "../folder/folder.js";
import { AwsError, type Call, type Reply, type Service, unknownOperation } from "../http/call.js";
import { checkNotExpired } from "../iam/signature.js";
import type { Stack } from "../template/stack.js";
import { StoredObject } from "./objects.js";
import { uploaded } from "./upload.js";

const ACTIONS = new Map([
  ["GET", "s3:GetObject"],
  ["HEAD", "s3:GetObject"],
  ["PUT", "s3:PutObject"],
  ["DELETE", "s3:DeleteObject"],
]);

interface S3Options {
  stack: Stack;
  folder: Folder;
  faults: FaultHooks;
  now: () => number;
}

const etagOf = (content: Buffer): string => `"${createHash("md5").update(content).digest("hex")}"`;

/** From the first byte to past the last. Undefined for the whole, which is how S3 takes a header it cannot read. */
function rangeOf(header: string | undefined, size: number): [number, number] | undefined {
  const [, first = "", last = ""] = /^bytes=(\d*)-(\d*)$/.exec(header ?? "") ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  if (start >= size) throw new AwsError(416, "InvalidRange", "The requested range is not satisfiable");
  return [start, first && last ? Math.min(size, Number(last) + 1) : size];
}

function download({ headers }: Call, content: Buffer, modified: Date): Reply & { body: Buffer } {
  const etag = etagOf(content);
  if ((headers["if-match"] ?? etag) !== etag)
    throw new AwsError(412, "PreconditionFailed", "The object has another ETag.");
  const range = rangeOf(headers.range, content.length);
  const body = range ? content.subarray(...range) : content;
  return {
    status: range ? 206 : 200,
    headers: {
      etag,
      "last-modified": modified.toUTCString(),
      "accept-ranges": "bytes",
      "content-type": "application/octet-stream",
      "content-length": String(body.length),
      ...(range && { "content-range": `bytes ${range[0]}-${range[1] - 1}/${content.length}` }),
    },
    body,
  };
}

/** Whole objects in the template's buckets, addressed as `/<bucket>/<key>`. */
export function s3({ stack, folder, faults, now }: S3Options): Service {
  const buckets = stack.ofType("AWS::S3::Bucket");
  return (call) => {
    const { method, path, query, headers } = call;
    const [, name = "", ...parts] = path.split("/").map(decodeURIComponent);
    const key = parts.join("/");
    const action = ACTIONS.get(method);
    const isPlain = [...query.keys()].every((parameter) => /^x-(id$|amz-)/i.test(parameter));
    if (!action || !key || !isPlain || headers["x-amz-copy-source"])
      throw unknownOperation(`this ${method} request to S3`);
    const fault = method === "GET" ? faults.download?.({ key, range: headers.range }) : undefined;
    checkNotExpired(query, fault?.expired ? Infinity : now());
    call.authorize(action, `arn:aws:s3:::${name}/${key}`);
    const bucket = buckets.find((one) => one.name === name);
    if (!bucket) throw new AwsError(404, "NoSuchBucket", "The specified bucket does not exist");
    const object = new StoredObject(folder, name, key);

    if (method === "PUT") {
      const content = uploaded(call);
      object.write(content);
      return { status: 200, headers: { etag: etagOf(content) } };
    }
    if (method === "DELETE") {
      object.delete();
      return { status: 204 };
    }
    const found = object.read();
    if (!found) {
      // Only one who may list the bucket learns that a key is missing.
      call.authorize("s3:ListBucket", bucket.arn);
      throw new AwsError(404, "NoSuchKey", "The specified key does not exist.");
    }
    return {
      ...download(call, found.content.subarray(0, fault?.truncateTo), found.modified),
      cutAfter: fault?.cutAfter,
    };
  };
}
