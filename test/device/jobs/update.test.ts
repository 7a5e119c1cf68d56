import { execFileSync } from "node:child_process";
import { createPublicKey, generateKeyPairSync, randomBytes } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Header } from "tar";
import { expect, test } from "vitest";
import { chooseProven, chooseTrial } from "../../../cli/launcher/choose.js";
import { readSigningKey, writeSigningKeys } from "../../../cli/update/key.js";
import { presignedArchive, signArchive } from "../../../cli/update/signing.js";
import { unpack } from "../../../device/jobs/update/archive.js";
import { checkTerms, offerFor, trusted } from "../../../device/jobs/update/offer.js";
import { inTheWay, shortcomings } from "../../../device/jobs/update/readiness.js";
import { Releases } from "../../../device/jobs/update/releases.js";
import { isOlder, readUpdateKeys, verified } from "../../../device/jobs/update/signed.js";
import { installed, scratchFolder } from "../../support/processes.js";

const coded = (code) => expect.objectContaining({ code });

function tarOf(entries) {
  const blocks = entries.flatMap(({ content = "", ...fields }) => {
    const [header, size] = [Buffer.alloc(512), Buffer.byteLength(content)];
    new Header({ type: "File", mode: 0o644, size, ...fields }).encode(header);
    return [header, Buffer.from(content), Buffer.alloc(-size & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

async function signedRelease(version = "1.2.0") {
  const stateDir = scratchFolder();
  const [key, updateKey, archive] = ["k.key", "k.pub", "a.tar.gz"].map((name) => join(stateDir, name));
  writeSigningKeys(key, updateKey);
  const manifest = { path: "a/package.json", content: JSON.stringify({ version, platform: "linux-arm" }) };
  writeFileSync(archive, tarOf([manifest, { path: "a/sunbridge" }, { path: "a/lib/x", content: "x" }]));
  return { stateDir, key, updateKey, archive, ...(await signArchive(archive, readSigningKey(key), {})) };
}

test("versions are in order", () => {
  const versions = ["0.4.0", "0.4.1", "0.10.0", "1.0.0-rc", "1.0.0-rc.2", "1.0.0-rc.10", "1.0.0", "10.0.0"];
  for (const [at, one] of versions.entries())
    expect(versions.filter((other) => isOlder(other, one))).toEqual(versions.slice(0, at));
});

test("a signature holds only for its own statement and key", async () => {
  const { signed, release, updateKey, key, archive } = await signedRelease();
  const other = generateKeyPairSync("ed25519").publicKey;
  expect(() => verified(signed, [other])).toThrow(coded("SIGNATURE_INVALID"));
  writeFileSync(updateKey, other.export({ type: "spki", format: "pem" }) + readFileSync(updateKey, "utf8"));
  expect(trusted({ signed }, { updateKey })).toEqual(release);
  for (const change of [
    { version: "9.0.0" },
    { platform: "linux-x64" },
    { downgradeFrom: "2.0.0" },
    { stopHeartbeat: true },
  ]) {
    const statement = JSON.stringify({ ...release, ...change });
    expect(() => trusted({ signed: { ...signed, statement } }, { updateKey })).toThrow(
      coded("SIGNATURE_INVALID"),
    );
  }
  expect(() => trusted({ signed: { ...signed, signature: "" } }, { updateKey })).toThrow(
    coded("SIGNATURE_INVALID"),
  );
  expect(() => trusted({ signed }, {})).toThrow(coded("NO_UPDATE_KEY"));
  expect(() => readUpdateKeys(key)).toThrow(/holds a private key/);
  expect(() => readSigningKey(updateKey)).toThrow(coded("SIGNING_KEY_INVALID"));
  await expect(presignedArchive(archive)).rejects.toEqual(coded("SIGNATURE_MISSING"));
  writeFileSync(`${archive}.sig`, JSON.stringify((await signedRelease("1.3.0")).signed));
  await expect(presignedArchive(archive)).rejects.toEqual(coded("SIGNATURE_INVALID"));
});

test("a public key is never replaced, since controllers may trust it", async () => {
  const [{ key, updateKey }, other] = [await signedRelease(), await signedRelease()];
  const both = readFileSync(other.updateKey, "utf8") + readFileSync(updateKey, "utf8");
  writeFileSync(updateKey, both);
  writeSigningKeys(key, updateKey);
  expect(() => writeSigningKeys(`${key}.moved`, updateKey)).toThrow(coded("UPDATE_KEY_EXISTS"));
  expect(() => writeSigningKeys(key, other.updateKey)).toThrow(coded("UPDATE_KEY_EXISTS"));
  expect(readFileSync(updateKey, "utf8")).toBe(both);
});

test.runIf(installed("openssl"))("OpenSSL's keys will do", () => {
  const [key, publicKey] = ["k.key", "k.pub"].map((name) => join(scratchFolder(), name));
  execFileSync("openssl", ["genpkey", "-algorithm", "ed25519", "-out", key]);
  execFileSync("openssl", ["pkey", "-in", key, "-pubout", "-out", publicKey]);
  expect(readUpdateKeys(publicKey)[0].equals(createPublicKey(readSigningKey(key)))).toBe(true);
  execFileSync("openssl", ["pkey", "-in", key, "-outform", "DER", "-out", publicKey]);
  for (const read of [readSigningKey, readUpdateKeys]) expect(() => read(publicKey)).toThrow("in PEM form");
});

test("a controller takes only its own platform's archive, over TLS", async () => {
  const { signed } = await signedRelease();
  const args = (url) => ({ archives: [{ signed, url }], trialSeconds: 9, settleSeconds: 1 });
  expect(offerFor("linux-arm", args("https://127.0.0.1:1/")).signed).toEqual(signed);
  expect(() => offerFor("linux-x64", args("https://127.0.0.1:1/"))).toThrow(coded("NO_ARCHIVE"));
  for (const bad of [args("http://127.0.0.1:1/"), null, { archives: 1 }])
    expect(() => offerFor("linux-arm", bad)).toThrow(coded("JOB_INVALID"));
});

test.each([
  [{ version: "1.2.0" }, false, undefined],
  [{ version: "1.1.0" }, false, "DOWNGRADE_REFUSED"],
  [{ version: "1.1.0", downgradeFrom: "1.1.5" }, false, "DOWNGRADE_REFUSED"],
  [{ version: "1.1.0", downgradeFrom: "1.2.0" }, false, undefined],
  [{ version: "0.9.0", downgradeFrom: "1.2.0" }, false, "DOWNGRADE_REFUSED"],
  [{ version: "2.0.0" }, true, "HEARTBEAT_RUNNING"],
  [{ version: "2.0.0", stopHeartbeat: true }, true, undefined],
  [{ version: "2.0.0", bytes: 33e6 }, false, "ARCHIVE_TOO_LARGE"],
])(
  "%j in place of 1.2.0, over an installed 1.0.0; with a heartbeat: %s",
  (release, controllerHeartbeat, code) => {
    const launch = { installed: { version: "1.0.0" }, running: { version: "1.2.0" } };
    const check = () => checkTerms(release, launch, { devices: [{ name: "battery", controllerHeartbeat }] });
    if (code) expect(check).toThrow(coded(code));
    else expect(check).not.toThrow();
  },
);

test.each([
  ["outside its folder", tarOf([{ path: "a/../../out" }])],
  ["outside its folder", tarOf([{ path: "/a/out" }])],
  ["outside its folder", tarOf([{ path: "a/x" }, { path: "b/y" }])],
  [
    "not a plain file",
    tarOf([{ path: "a/link", type: "SymbolicLink", linkpath: ".." }, { path: "a/link/out" }]),
  ],
  ["unpacks to over", tarOf([{ path: "a/big", size: 1e9 }])],
  ["over 2000 entries", tarOf(Array(2001).fill({ path: "a/", type: "Directory" }))],
  ["not an agent's archive", tarOf([{ path: "a/x", content: randomBytes(9000) }]).subarray(0, 4000)],
  ["not an agent's archive", Buffer.from("some text")],
])("an archive is refused: %s", async (why, content) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "a.tar.gz"), content);
  await expect(unpack(join(folder, "a.tar.gz"), join(folder, "in"))).rejects.toThrow(why);
  expect(existsSync(join(folder, "out"))).toBe(false);
});

test("the launcher tries a release three times, and prefers a later installed one", async () => {
  const { signed, release, archive, ...settings } = await signedRelease();
  const warned = [];
  const site = {
    ...settings,
    installed: { version: "1.0.0" },
    log: { warn: (_, text) => warned.push(text) },
  };
  const releases = new Releases(site.stateDir);
  await unpack(archive, releases.folderOf(release));
  releases.write({ current: signed });
  expect(chooseProven(site).program.version).toBe("1.2.0");
  expect(chooseProven({ ...site, installed: { version: "1.3.0" } }).program.version).toBe("1.3.0");
  expect(chooseProven({ ...site, updateKey: (await signedRelease()).updateKey }).program.version).toBe(
    "1.0.0",
  );

  releases.write({ trial: { job: "j", release: signed, seconds: 9, devices: [], starts: 0 } });
  expect([1, 2, 3, 4].map(() => chooseTrial(site)?.program.version)).toEqual([
    "1.2.0",
    "1.2.0",
    "1.2.0",
    undefined,
  ]);
  expect(releases.read()).toEqual({ ended: { job: "j", failure: "its trial was cut short 3 times" } });

  for (const text of ["", '{"format":1,"current":{}}', '{"format":2}']) {
    warned.length = 0;
    writeFileSync(join(releases.folder, "releases.json"), text);
    expect([chooseTrial(site), chooseProven(site).program]).toEqual([undefined, site.installed]);
    expect(warned).toEqual([expect.stringContaining("releases.json")]);
  }
});

test("a failed release is not tried again, even if the disk took no record of that", async () => {
  const { signed, release, archive, ...settings } = await signedRelease();
  const site = { ...settings, installed: { version: "1.0.0" }, log: { warn: () => undefined } };
  const releases = new Releases(site.stateDir);
  await unpack(archive, releases.folderOf(release));
  releases.write({ trial: { job: "j", release: signed, seconds: 9, devices: [], starts: 1 } });
  releases.write = () => {
    throw new Error("ENOSPC");
  };
  expect(() => releases.endTrial("it hung")).toThrow("ENOSPC");
  expect(chooseTrial(site)).toBeUndefined();
});

test("a trial waits for a dispatch, and needs the cloud and each device that worked", () => {
  const link = { reachable: true };
  const waitFor = (dispatch, faults = []) =>
    inTheWay({ devices: [{ name: "a", link, dispatch }], faults }, 100);
  expect(waitFor({ state: "releasing" })).toBe("a to be released");
  expect(waitFor({ state: "waiting", next: { from: 99 } })).toMatch(/coming dispatch/);
  expect(waitFor({ state: "waiting", next: { from: 101 } })).toBeUndefined();
  expect(waitFor(undefined, [{ code: "DISPATCH_NOT_RELEASED" }])).toBe("a battery to be released");

  const devices = [{ name: "a", link, reportedTs: 1 }, { name: "b", link }, { name: "c" }, { name: "d" }];
  const lacks = (answering) =>
    shortcomings({ cloud: { connected: true, answering }, devices }, ["a", "b", "c"]);
  expect([lacks(true), lacks(false)]).toEqual([["report b", "reach c"], ["reach AWS"]]);
});
