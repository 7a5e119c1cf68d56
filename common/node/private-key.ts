import type { KeyObject } from "node:crypto";

const FORMS: Record<string, "sec1" | "pkcs1"> = { ec: "sec1", rsa: "pkcs1" };

/** A key in its algorithm's own PEM form. On Windows and macOS, the AWS device SDK does not read PKCS #8. */
export const portablePem = (key: KeyObject): string =>
  key.export({ type: FORMS[key.asymmetricKeyType ?? ""] ?? "pkcs8", format: "pem" }).toString();
