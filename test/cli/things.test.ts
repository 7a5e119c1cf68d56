import { cpSync, existsSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { IoT } from "@aws-sdk/client-iot";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { thingFolder } from "../../cli/things/folder.js";
import { provision } from "../../cli/things/provision.js";
import { revokeOthers, rotate } from "../../cli/things/rotate.js";
import { Aws } from "../../client/aws/aws.js";
import { ensureJobsPolicy } from "../../client/things/registry.js";
import { retire } from "../../client/things/retire.js";
import { loadConfig } from "../../device/config/load.js";
import { profileFileOf } from "../../device/sources/modbus/source.js";
import { cloudOf, head } from "../lambda/fixture.js";
import { runCli, scratchFolder } from "../support/processes.js";
import { connectThing, openStandIn, signingRequest, testStandIn } from "../support/stand-in.js";

let aws, sdk, iot;
beforeAll(async () => {
  aws = await openStandIn();
  [sdk, iot] = [new Aws(aws.config), new IoT(aws.config)];
});
afterAll(() => aws.close());

const modbus = "tcp://127.0.0.1:1?unit=1";
const sunbridge = (...args) => runCli(args, { env: aws.env });
const provisioned = (thing, options = {}) =>
  provision(sdk, thing, { modbus, out: scratchFolder(), ...options });
const certificatesOf = async (thingName) => (await iot.listThingPrincipals({ thingName })).principals;
const connect = (thing, { cert, key }, options) =>
  connectThing({ thing, endpoint: aws.iotEndpoint, cert, key, ca: aws.env.SUNBRIDGE_CA }, options);

describe("the policy for jobs", () => {
  const policyName = "sunbridge-device-jobs";
  const holders = async (name) => (await iot.listTargetsForPolicy({ policyName: name })).targets;

  it("comes with each certificate, is given to one that lacks it, and goes with the thing", async () => {
    await rotate(sdk, "both", await provisioned("both"));
    const certificates = await certificatesOf("both");
    expect(certificates).toHaveLength(2);
    expect(await holders(policyName)).toEqual(expect.arrayContaining(certificates));
    expect(await ensureJobsPolicy(sdk, "both")).toBe(false);

    await iot.detachPolicy({ policyName, target: certificates[1] });
    expect(await ensureJobsPolicy(sdk, "both")).toBe(true);
    expect(await holders(policyName)).toEqual(expect.arrayContaining(certificates));

    await retire(sdk, "both");
    const left = [...(await holders(policyName)), ...(await holders("sunbridge-device"))];
    expect(left.filter((arn) => certificates.includes(arn))).toEqual([]);
  });

  it("is not needed to provision on an older stack, which a job is then told of", async () => {
    const older = await testStandIn({
      edit({ Resources }) {
        const Value = JSON.stringify({
          format: 1,
          table: "t",
          devicePolicy: "sunbridge-device",
          failureQueue: "q",
          functions: {},
        });
        Object.values(Resources).find(({ Type }) => Type === "AWS::SSM::Parameter").Properties.Value = Value;
      },
    });
    await provision(new Aws(older.config), "early", { modbus, out: scratchFolder() });
    expect(older.calls["iot:AttachPolicy"]).toBe(1);
    await expect(ensureJobsPolicy(new Aws(older.config), "early")).rejects.toMatchObject({
      code: "STACK_TOO_OLD",
    });
  });
});

describe("provision", () => {
  it("writes a private key, a certificate that connects and a config, and changes none of them again", async () => {
    const out = scratchFolder();
    expect((await sunbridge("provision", "garage", "--modbus", modbus, "--out", out)).code).toBe(0);
    const files = thingFolder(out, "garage");
    expect(statSync(files.key).mode & 0o777).toBe(0o600);
    expect(readFileSync(files.config, "utf8")).toContain(`endpoint: ${aws.iotEndpoint}\n`);
    expect(readFileSync(join(out, "ca.pem"))).toEqual(readFileSync(aws.env.SUNBRIDGE_CA));
    expect((await connect("garage", files)).connected).toBe(true);

    writeFileSync(files.config, "# mine\n", { flag: "a" });
    const contents = () => Object.values(files).map((path) => readFileSync(path, "utf8"));
    const before = contents();
    expect(await provisioned("garage", { out })).toMatchObject({ keptConfig: true, otherCertificates: 0 });
    expect(contents()).toEqual(before);
    await expect(provisioned("shed", { out })).rejects.toMatchObject({ code: "FOLDER_IN_USE" });
    writeFileSync(files.config, "thing:\u00a0garage\n");
    await expect(provisioned("shed", { out })).rejects.toThrow(/belongs to the thing garage/);
    writeFileSync(files.config, "thing garage\n");
    await expect(provisioned("shed", { out })).rejects.toThrow(/no readable "thing"/);
  });

  it.each(["source", "modbus"])("with --%s writes that key, and takes a profile along", async (key) => {
    const [cwd, elsewhere] = [scratchFolder(), scratchFolder()];
    writeFileSync(join(cwd, "my bms.yaml"), "format: 1\n");
    const args = ["provision", key, `--${key}`, `${modbus}&profile=my bms.yaml`, "--out", "out"];
    expect((await runCli(args, { env: aws.env, cwd })).code).toBe(0);
    cpSync(join(cwd, "out"), elsewhere, { recursive: true });
    const config = join(elsewhere, "agent.yaml");
    expect(readFileSync(config, "utf8")).toContain(`    ${key}: tcp:`);
    const profile = profileFileOf(loadConfig(config).devices[0].source);
    expect([profile, readFileSync(profile, "utf8")]).toEqual([join(elsewhere, "my bms.yaml"), "format: 1\n"]);
  });

  it("overwrites no file with a profile", async () => {
    const [out, mine] = [scratchFolder(), join(scratchFolder(), "bms.yaml")];
    writeFileSync(mine, "mine");
    writeFileSync(join(out, "bms.yaml"), "theirs");
    const source = `${modbus}&profile=${mine}`;
    await expect(provisioned("clash", { out, source })).rejects.toThrow(/another file than the profile/);
  });

  it("finishes a run that died before attaching the certificate", async () => {
    const out = scratchFolder();
    const files = await provisioned("died", { out });
    const [principal] = await certificatesOf("died");
    await iot.detachPolicy({ policyName: "sunbridge-device", target: principal });
    await iot.detachThingPrincipal({ thingName: "died", principal });
    rmSync(files.config);
    await provisioned("died", { out });
    expect(await certificatesOf("died")).toEqual([principal]);
    expect((await connect("died", files)).connected).toBe(true);
  });

  it("leaves a folder that was made for another account as it is", async () => {
    const out = scratchFolder();
    const { cert } = await provisioned("moved", { out });
    const before = readFileSync(cert);
    const elsewhere = new Aws((await testStandIn()).config);
    await expect(provision(elsewhere, "moved", { modbus, out })).rejects.toMatchObject({
      code: "FOLDER_IN_USE",
    });
    expect(readFileSync(cert)).toEqual(before);
  });

  it("takes a request made elsewhere, however it was saved, and makes no key", async () => {
    const { csr, key } = await signingRequest();
    const [controller, out] = [scratchFolder(), scratchFolder()];
    writeFileSync(join(controller, "key"), key);
    writeFileSync(join(controller, "csr"), `\ufeff${csr.replaceAll("\n", "\r\n")}`, "utf16le");
    const files = await provisioned("remote", { out, csr: join(controller, "csr") });
    expect(existsSync(files.key)).toBe(false);
    expect((await connect("remote", { ...files, key: join(controller, "key") })).connected).toBe(true);

    await expect(provisioned("remote", { out })).rejects.toMatchObject({ code: "KEY_MISMATCH" });
    await expect(provisioned("remote", { csr: join(controller, "key") })).rejects.toMatchObject({
      code: "BAD_PEM",
    });
  });

  it.each([
    ["my garage", modbus, "BAD_THING_NAME"],
    ["garage", "http://127.0.0.1:1", "SOURCE_INVALID"],
    ["garage", "battery", "SOURCE_INVALID"],
    ["garage", undefined, "SOURCE_MISSING"],
  ])("refuses %s with %s before it calls AWS", async (thing, modbus, code) => {
    const before = { ...aws.calls };
    await expect(provisioned(thing, { modbus })).rejects.toMatchObject({ code });
    expect(aws.calls).toEqual(before);
  });
});

describe("rotate", () => {
  it("leaves the old certificate valid until it is revoked", async () => {
    const out = scratchFolder();
    const files = await provisioned("turn", { out });
    const old = { cert: join(out, "old.pem"), key: join(out, "old.key") };
    for (const kind of ["cert", "key"]) writeFileSync(old[kind], readFileSync(files[kind]));

    expect((await sunbridge("rotate", "turn", "--out", out)).code).toBe(0);
    expect(readFileSync(files.key)).not.toEqual(readFileSync(old.key));
    expect(statSync(files.key).mode & 0o777).toBe(0o600);
    expect((await connect("turn", old)).connected).toBe(true);

    expect((await sunbridge("rotate", "turn", "--out", out, "--revoke-old")).code).toBe(0);
    await expect(connect("turn", old)).rejects.toThrow();
    expect((await connect("turn", files)).connected).toBe(true);
  });

  it("finishes a run that died between its two renames, and revokes nothing until then", async () => {
    const files = await provisioned("torn");
    const oldCert = readFileSync(files.cert);
    await rotate(sdk, "torn", files);
    renameSync(files.cert, `${files.cert}.next`);
    writeFileSync(files.cert, oldCert);

    await expect(revokeOthers(sdk, "torn", files)).rejects.toMatchObject({ code: "ROTATION_UNFINISHED" });
    await rotate(sdk, "torn", files);
    expect(await certificatesOf("torn")).toHaveLength(2);
    expect((await connect("torn", files)).connected).toBe(true);
  });
});

describe("retire", () => {
  it("needs confirmation, then leaves no certificate, shadow or thing, and the folder can be used again", async () => {
    const cloud = cloudOf(aws);
    const out = scratchFolder();
    const files = await provisioned("gone", { out });
    await connect("gone", files, { will: { topic: "sunbridge/gone/will", payload: "{}", qos: 1 } });
    await cloud.report("gone", head());
    expect((await sunbridge("fleet")).stdout).toMatch(/^gone .* battery +live +\d+ s ago$/m);

    expect(await sunbridge("retire", "gone")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("--yes"),
    });
    expect(await certificatesOf("gone")).toHaveLength(1);
    expect((await sunbridge("retire", "gone", "--yes")).code).toBe(0);
    expect((await cloud.data.listNamedShadowsForThing({ thingName: "gone" })).results).toEqual([]);
    await expect(iot.describeThing({ thingName: "gone" })).rejects.toMatchObject({
      name: "ResourceNotFoundException",
    });
    await expect(connect("gone", files)).rejects.toThrow();

    await provisioned("gone", { out });
    expect((await connect("gone", files)).connected).toBe(true);
  });
});
