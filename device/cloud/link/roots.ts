import { X509Certificate } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import tls from "node:tls";

/** Everywhere that the AWS device SDK looks for the system's roots. */
const SYSTEM_STORE = {
  files: [
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
    "/etc/pki/tls/cacert.pem",
    "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",
    "/etc/ssl/cert.pem",
  ],
  folders: [
    "/etc/ssl/certs",
    "/etc/pki/tls/certs",
    "/system/etc/security/cacerts",
    "/usr/local/share/certs",
    "/etc/openssl/certs",
  ],
};

/** In a folder, only a file that is named by its subject's hash is trusted. */
const HASHED_NAME = /^[\da-f]{8}\.\d+$/;
const CERTIFICATE = /-----BEGIN CERTIFICATE-----([^-]+)-----END CERTIFICATE-----/g;

/** What is missing or damaged in a store must not cost the roots that are whole. */
function orNone(read: () => string[]): string[] {
  try {
    return read();
  } catch {
    return [];
  }
}

/** The roots to trust where the config has no `ca`, as PEM: Node's own, the system's and the environment's. */
export function defaultRoots(store = SYSTEM_STORE, env = process.env): string {
  const folders = [...store.folders, ...(env.SSL_CERT_DIR?.split(delimiter) ?? [])];
  const hashed = [...new Set(folders)].flatMap((folder) =>
    orNone(() => readdirSync(folder))
      .filter((name) => HASHED_NAME.test(name))
      .map((name) => join(folder, name)),
  );
  const files = new Set([...store.files, ...hashed, env.SSL_CERT_FILE, env.NODE_EXTRA_CA_CERTS]);
  // From 22.15, Node can read the stores of Windows and macOS.
  const { getCACertificates } = tls as { getCACertificates?: (store: "system") => string[] };
  const texts = [
    ...tls.rootCertificates,
    ...orNone(() => getCACertificates?.("system") ?? []),
    ...[...files].flatMap((file) => (file ? orNone(() => [readFileSync(file, "latin1")]) : [])),
  ];
  const bodies = [...texts.join("\n").matchAll(CERTIFICATE)].map(([, body = ""]) => body.replace(/\s/g, ""));
  return [...new Set(bodies)]
    .flatMap((body) => orNone(() => [new X509Certificate(Buffer.from(body, "base64")).toString()]))
    .join("");
}
