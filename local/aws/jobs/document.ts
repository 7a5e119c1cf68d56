import { REGION } from "../account.js";
import { invalidRequest } from "../http/call.js";
import type { Identities } from "../iam/identities.js";
import { presign } from "../iam/signature.js";
import type { Job } from "./model.js";
import type { JobRequest } from "./request.js";

const PLACEHOLDER = /\$\{aws:iot:s3-presigned-url(-v2|-upload)?:((?:\$\{\w+\}|[^}"])*)\}/g;
const MAX_PLACEHOLDERS = 10;
const S3_HOST = `s3(?:\\.${REGION})?\\.amazonaws\\.com`;
const ADDRESSES = [`^https://${S3_HOST}/([^/]+)/(.+)$`, `^https://([^/]+)\\.${S3_HOST}/(.+)$`].map(
  (form) => new RegExp(form),
);

/** `<bucket>/<key>`. Only the second version of the placeholder is percent-encoded. */
function objectAt(address: string, kind: string | undefined): string {
  const [, bucket, key = ""] = ADDRESSES.map((form) => form.exec(address)).find(Boolean) ?? [];
  if (!bucket) throw invalidRequest(`${address} is not the address of an S3 object in ${REGION}.`);
  return `${bucket}/${kind === "-v2" ? decodeURIComponent(key) : key}`;
}

/** Job documents, whose placeholders become presigned URLs each time a device fetches one. */
export class Documents {
  constructor(
    private readonly identities: Identities,
    /** Where S3 is served over TLS. */
    private readonly host: string,
    private readonly now: () => number,
  ) {}

  check({ document, presignedUrlConfig }: JobRequest): void {
    if (presignedUrlConfig && !this.identities.trusts(presignedUrlConfig.roleArn, "iot.amazonaws.com"))
      throw invalidRequest(`AWS IoT cannot assume the role ${presignedUrlConfig.roleArn}.`);
    const placeholders = [...document.matchAll(PLACEHOLDER)];
    if (placeholders.length > MAX_PLACEHOLDERS)
      throw invalidRequest(`A document may have ${MAX_PLACEHOLDERS} placeholders.`);
    for (const [, kind, address = ""] of placeholders) {
      if (!presignedUrlConfig)
        throw invalidRequest("A document with a placeholder needs a presignedUrlConfig.");
      objectAt(address, kind);
    }
  }

  /** A URL is signed whether or not the role may use it. S3 judges that. */
  forThing({ id, request: { document, presignedUrlConfig } }: Job, thing: string): unknown {
    if (!presignedUrlConfig) return JSON.parse(document);
    const { credentials } = this.identities.role(presignedUrlConfig.roleArn);
    const signed = document.replace(PLACEHOLDER, (_, kind: string | undefined, address: string) => {
      const object = objectAt(address, kind);
      const own = object
        .replaceAll("${thingName}", thing)
        .replaceAll("${jobId}", id)
        .replaceAll("${executionNumber}", "1");
      const request = kind === "-upload" ? { method: "PUT", object: own } : { method: "GET", object };
      return presign(
        { ...request, host: this.host, at: this.now(), seconds: presignedUrlConfig.expiresInSec },
        credentials,
      );
    });
    return JSON.parse(signed);
  }
}
