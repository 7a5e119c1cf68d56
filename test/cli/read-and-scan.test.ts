import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createDevice } from "../../local/simulator/index.js";
import { served } from "../device/sources/sunspec/rig.js";
import { runCli, scratchFolder } from "../support/processes.js";

async function evault(faults) {
  const device = createDevice("evault");
  const server = await served({ units: { 1: device }, faults });
  return { device, server, url: `${server.url}&timeoutMs=20000` };
}

describe("read", () => {
  it("prints the whole reported object, with the sign settings", async () => {
    const { device, url } = await evault();
    const { code, stdout, stderr } = await runCli([
      "read",
      url,
      "--as",
      "shadow",
      "--battery-positive",
      "charge",
    ]);
    expect([code, stderr]).toEqual([0, ""]);
    expect(JSON.parse(stdout)).toMatchObject({
      format: 1,
      ...device.document(),
      derived: { batteryPositive: "charge" },
    });
  });

  it("says what it left out", async () => {
    const { code, stderr } = await runCli(["read", (await evault({ unreadableModel: 805 })).url]);
    expect([code, stderr]).toEqual([0, expect.stringMatching(/model 805 .* is left out/)]);
  });

  it.each([
    [{ notSunSpec: true }, "", 1, "SUNSPEC_NOT_FOUND"],
    [{ privateCommon: true }, "", 1, "SUNSPEC_MALFORMED"],
    [{}, "&maxread=5", 2, "SOURCE_INVALID"],
  ])("fails in one line for %j %s", async (faults, setting, exitCode, error) => {
    const { code, stderr } = await runCli(["read", (await evault(faults)).url + setting]);
    expect([code, stderr]).toEqual([exitCode, expect.stringMatching(new RegExp(`^${error}: .*\\n$`))]);
  });
});

describe("scan", () => {
  it("shows the chain, its oddities, the sign rule and the shadows, and saves a dump that replays", async () => {
    const { device, url } = await evault({ base: 50000, maxRead: 60 });
    const dump = join(scratchFolder(), "dump.json");
    const { code, stdout } = await runCli(["scan", url, "--save", dump]);
    expect(code).toBe(0);
    for (const shown of [
      /50070 +802 +62 +battery/,
      /address 50000/,
      /long reads/,
      /Battery: positive/,
      /Shadows needed \(2\)/,
    ])
      expect(stdout).toMatch(shown);

    const { models } = JSON.parse((await runCli(["read", dump, "--as", "shadow"])).stdout);
    expect([models[0].fixed.SN, models[1]]).toEqual([0, device.document().models[1]]);
    expect(JSON.parse(readFileSync(dump, "utf8")).format).toBe(1);
  });

  it("searches unit ids", async () => {
    const server = await served({ units: { 3: createDevice("evault"), 126: createDevice("hybrid") } });
    server.faults = { hangUp: true, onlyUnit: 2 };
    const { code, stdout } = await runCli(["scan", `${server.url}&timeoutMs=20000`, "--units"]);
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/^unit 126: .*103.*\nunit 3: .*models 1, 802, 803, 805\n$/),
    ]);
  });
});

it.each([["read"], ["scan"], ["scan", "--units", "1"]])(
  "%s %s lets no control character through",
  async (command, ...rest) => {
    const { code, stdout, stderr } = await runCli([
      command,
      (await evault({ controlCharacters: true })).url,
      ...rest,
    ]);
    expect([code, stdout]).toEqual([0, expect.stringContaining("\\u001b[2J")]);
    expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
  },
);
