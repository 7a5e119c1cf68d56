import { createPrivateKey, generateKeyPairSync, X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { rootCertificates } from "node:tls";
import { afterEach, expect, test, vi } from "vitest";
import { checkTls } from "../../../../device/doctor/tls.js";
import { newPrivateKey } from "../../../../client/things/signing-request.js";
import { portablePem } from "../../../../common/node/private-key.js";
import { chooseClient } from "../../../../device/cloud/link/choose-client.js";
import { readCredentials } from "../../../../device/cloud/link/credentials.js";
import { defaultRoots } from "../../../../device/cloud/link/roots.js";
import { scratchFolder } from "../../../support/processes.js";
import { sharedStandIn } from "../../../support/rig.js";

const aws = sharedStandIn({ warm: false });
afterEach(() => void vi.unstubAllEnvs());

const has = (roots, pem) => roots.includes(new X509Certificate(pem).toString());

test("keys are made, and a released key is loaded, in the form that the SDK reads on every system", async () => {
  expect(newPrivateKey()).toMatch(/^-----BEGIN EC PRIVATE KEY/);
  const rsa = generateKeyPairSync("rsa", { modulusLength: 1024 }).privateKey;
  expect(portablePem(rsa)).toMatch(/^-----BEGIN RSA PRIVATE KEY/);

  const files = await aws.provision("released");
  const written = readFileSync(files.key, "utf8");
  const { key } = readCredentials(files);
  expect(written).toMatch(/^-----BEGIN PRIVATE KEY/);
  expect(key).toMatch(/^-----BEGIN EC PRIVATE KEY/);
  expect(createPrivateKey(key).equals(createPrivateKey(written))).toBe(true);
});

test("with no system store, Amazon's root is still trusted", () => {
  const amazon = rootCertificates.find((pem) =>
    new X509Certificate(pem).subject.includes("Amazon Root CA 1"),
  );
  expect(has(defaultRoots({ files: ["/no/such/file"], folders: ["/no/such/folder"] }, {}), amazon)).toBe(
    true,
  );
});

test("a root is taken from a store's bundle or under its hash, and a damaged one is passed over", () => {
  const root = readFileSync(aws.env.SUNBRIDGE_CA, "utf8");
  const folder = scratchFolder();
  const bundle = join(folder, "bundle.crt");
  writeFileSync(bundle, `-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n${root}`);
  const roots = defaultRoots({ files: [bundle], folders: [] }, {});
  expect([has(roots, root), roots.includes("\nAAAA\n")]).toEqual([true, false]);
  expect(has(defaultRoots({ files: [], folders: [folder] }, {}), root)).toBe(false);
  writeFileSync(join(folder, "0123abcd.0"), root);
  expect(has(defaultRoots({ files: [], folders: [] }, { SSL_CERT_DIR: folder }), root)).toBe(true);
});

// The release's SDK client trusted only the first, and its MQTT.js and doctor only the second.
test.each([
  ["SSL_CERT_FILE", true],
  ["NODE_EXTRA_CA_CERTS", true],
  ["NOTHING", false],
])("with no ca and a root in %s, both clients and doctor agree", async (variable, isTrusted) => {
  const thing = variable.toLowerCase();
  const { cert, key, ca, endpoint: address } = await aws.provision(thing);
  for (const name of ["SSL_CERT_FILE", "NODE_EXTRA_CA_CERTS"])
    vi.stubEnv(name, name === variable ? ca : undefined);
  const endpoint = { host: "127.0.0.1", port: Number(address.split(":")[1]) };
  const outcomes = [(await checkTls({ thing, cert, key, endpoint, timeoutSeconds: 60 })).verdict === "ok"];
  // The SDK takes up to 30 s to report an untrusted server.
  const timeoutMs = isTrusted ? 60_000 : 1000;
  const options = { ...endpoint, ...readCredentials({ cert, key }), clientId: thing, timeoutMs, onLost() {} };
  for (const name of ["aws-sdk", "mqtt.js"]) {
    const connection = await (await chooseClient(name))(options).catch(() => undefined);
    outcomes.push(connection !== undefined);
    await connection?.close();
  }
  expect(outcomes).toEqual([isTrusted, isTrusted, isTrusted]);
});
