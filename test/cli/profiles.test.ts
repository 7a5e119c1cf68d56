import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadDump } from "../../device/sources/modbus/dump.js";
import { createDevice } from "../../local/simulator/index.js";
import { becomeExample, fenced, GOODWE, writeExample } from "../device/sources/profile/example.js";
import { blocksFrom, float, text, zeros } from "../device/sources/profile/rig.js";
import { served } from "../device/sources/sunspec/rig.js";
import { runCli, scratchFolder, startCli } from "../support/processes.js";
import { rig, sharedStandIn } from "../support/rig.js";

const PATIENT = "timeoutMs=20000";

const valuesOf = async (source) =>
  JSON.parse((await runCli(["read", source, "--as", "values"])).stdout).models;
const sourcesIn = (stdout) => [...stdout.matchAll(/use "(.*)"/g)].map(([, source]) => source);

test("the manual's commands show what it says", async () => {
  const cwd = writeExample().folder;
  const [read, scan] = await Promise.all(
    [...fenced("sh")[0].matchAll(/^sunbridge (read|scan) "(.*)"/gm)].map(([, ...args]) =>
      runCli(args, { cwd }),
    ),
  );
  expect(read.stdout).toContain(fenced("text")[0]);
  expect(read.stdout).toContain("Battery: the direction comes from the profile.");
  expect(read.stderr).toBe("Read with the profile acme-bms.\n");
  expect(scan.stdout).toMatch(/^Profile: acme-bms\n[^]*3 +profile +805 .* 16 repeats[^]*from the profile/);
});

describe("scan suggests a profile", () => {
  test.each([
    ["refused by a gateway", {}, PATIENT],
    ["silent", { deadUnit: 1 }, "timeoutMs=400"],
  ])("at the family's own unit id, when the given one is %s, and only reads", async (_, faults, settings) => {
    const device = createDevice(GOODWE);
    const server = await served({ units: { 247: device }, faults });
    const { code, stdout, stderr } = await runCli(["scan", `${server.urlOf(1)}&${settings}`]);
    const source = `${server.urlOf(247)}&${settings}&profile=goodwe`;
    expect([code, sourcesIn(stdout), stderr]).toEqual([1, [source], expect.stringContaining(source)]);
    expect(device.requests.filter(({ fn }) => fn > 4)).toEqual([]);
  });

  test("for a dump, and says how to go on when none fits", async () => {
    const { code, stdout, stderr } = await runCli(["scan", writeExample().dump]);
    expect([code, stdout, stderr]).toEqual([
      1,
      "",
      expect.stringMatching(/SUNSPEC_NOT_FOUND: .*write a profile/),
    ]);
  });

  test("for each unit of a search", async () => {
    const units = { 1: createDevice("evault"), 5: createDevice(GOODWE), 6: createDevice(writeExample()) };
    const server = await served({ units });
    const { code, stdout, stderr } = await runCli(["scan", `${server.url}&${PATIENT}`, "--units", "1-7"]);
    expect([code, sourcesIn(stdout)]).toEqual([0, [`${server.urlOf(5)}&${PATIENT}&profile=goodwe`]]);
    expect([stdout, stderr]).toEqual([
      expect.stringMatching(/^unit 1: /),
      expect.stringMatching(/marker: 6\n/),
    ]);
  });
});

describe("scan --save", () => {
  async function saved(source, unit, settings = "") {
    const server = await served({ units: { [unit]: createDevice(source) } });
    const [url, dump] = [`${server.url}&${PATIENT}${settings}`, join(scratchFolder(), "dump.json")];
    const [live, scan] = await Promise.all([valuesOf(url), runCli(["scan", url, "--save", dump])]);
    expect(scan.code).toBe(0);
    return { live, dump, ...scan };
  }

  test("names a built-in profile, which then replays it, and keeps only what tells the kind", async () => {
    const { live, dump } = await saved(GOODWE, 247);
    expect([live[0].fixed.SN, loadDump(dump).profile]).toEqual(["9010KETU123W4567", "goodwe"]);
    live[0].fixed.SN = "00000ETU00000000";
    expect(await valuesOf(dump)).toEqual(live);
    const simulator = startCli(["simulate", "--dump", dump, "--port", "0"]);
    await expect.poll(() => simulator.stdout).toMatch(/\?unit=247&profile=goodwe\n/);
  });

  test("keeps a chain together with the registers beside it", async () => {
    const { map } = createDevice("hybrid");
    const chain = [...map.image];
    const battery = map.models.find(({ id }) => id > 103).address - 2 - map.base;
    const source = blocksFrom(
      { [map.base]: [...chain.slice(0, battery), 0xffff, 0], 0xe100: zeros(0x100) },
      { 40004: text("SolarEdge", 16), 0xe130: text("BAT1234567", 16) },
      { 0xe142: float(9700).reverse(), 0xe184: float(61).reverse() },
    );
    const { live, dump, stdout } = await saved(source, 1);
    expect(stdout).toMatch(/^Profile: solaredge\n[^]*40002 +1 [^]*profile +802/);
    const commons = Object.values(live).filter(({ id }) => id === 1);
    [commons[0].fixed.SN, commons[1].fixed.SN] = [null, "0000000000"];
    expect(await valuesOf(dump)).toEqual(live);
  });

  test("of a user's profile replays with that file, from the dump and from simulate", async () => {
    const example = writeExample();
    const setting = `profile=${example.profile}`;
    const { live, dump, stderr } = await saved(example, 1, `&${setting}`);
    expect(stderr).toContain(`"${dump}?${setting}"`);
    live[0].fixed.SN = "AC000000";
    const simulator = startCli(["simulate", "--dump", dump, "--port", "0"]);
    await expect.poll(() => simulator.stdout).toContain("\n");
    const sources = [`${dump}?${setting}`, `${simulator.stdout.trim()}&${PATIENT}&${setting}`];
    expect(await Promise.all(sources.map(valuesOf))).toEqual([live, live]);
  });
});

describe("an agent's profile", () => {
  const aws = sharedStandIn();
  const doctor = async ({ file }) => (await runCli(["doctor", "--config", file])).stdout;

  test("is checked and named by doctor, whether or not the agent runs", async () => {
    const it = await rig(aws);
    const { change } = becomeExample(it);
    expect(await doctor(it)).toMatch(
      /^ok +profile .*acme-bms.yaml is valid[^]*^ok +device battery .*with the profile acme-bms/m,
    );
    it.spawn({ device: change });
    await expect.poll(() => it.head()?.profile).toBe("acme-bms");
    expect(await doctor(it)).toMatch(/^ok +device battery +the agent reads it with the profile acme-bms/m);
  });

  test("that has a mistake stops agent and install, and fails doctor, each with the line", async () => {
    const it = await rig(aws);
    const { profile } = becomeExample(it);
    const lines = readFileSync(profile, "utf8").replace("CellV:", "CelV:").split("\n");
    writeFileSync(profile, lines.join("\n"));
    const problem = `${profile}:${lines.findIndex((line) => line.includes("CelV")) + 1}: `;
    const refused = { code: 2, stderr: expect.stringContaining(problem) };
    const [agent, install, findings] = await Promise.all([
      runCli(["agent", "--config", it.file]),
      runCli(["install", "--root", scratchFolder(), "--config", it.file]),
      doctor(it),
    ]);
    expect([agent, install]).toMatchObject([refused, refused]);
    expect(findings).toMatch(new RegExp(`^FAIL +profile +${problem}.*Did you mean CellV`, "m"));
  });

  test("costs nothing where there is none: no module for profiles or P1 is loaded", async () => {
    const it = await rig(aws);
    const [hooks, log] = [join(it.folder, "hooks.mjs"), join(it.folder, "modules.txt")];
    writeFileSync(
      hooks,
      `import { appendFileSync } from "node:fs";
      import { register } from "node:module";
      import { isMainThread } from "node:worker_threads";
      if (isMainThread) register(import.meta.url);
      export const load = (url, context, next) => (appendFileSync(${JSON.stringify(log)}, url + "\\n"), next(url, context));`,
    );
    const env = { NODE_OPTIONS: `--import ${hooks}` };
    // A kind.js only claims addresses.
    const kinds = () =>
      new Set(
        readFileSync(log, "utf8").match(/(?<=device\/sources\/)(sunspec|profile|p1)(?=\/(?!kind\.js))/g),
      );
    const plain = it.spawn({ env });
    await expect.poll(() => it.whole()).toEqual(it.battery.document());
    plain.child.kill("SIGTERM");
    await plain.exited;
    expect([...kinds()]).toEqual(["sunspec"]);

    await runCli(["read", `${writeExample(it.folder).dump}?profile=acme-bms.yaml`], { env, cwd: it.folder });
    expect([...kinds()]).toContain("profile");
  });
});
