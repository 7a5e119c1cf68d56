import { spawnSync } from "node:child_process";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { configFiles } from "../../cli/service/config-files.js";
import { unitText } from "../../cli/service/unit.js";
import { readSigningKey } from "../../cli/update/key.js";
import { signArchive } from "../../cli/update/signing.js";
import { loadConfig } from "../../device/config/load.js";
import { Releases } from "../../device/jobs/update/releases.js";
import { archiveOf, unpack } from "../support/archive.js";
import { CLI, installed, scratchFolder, start } from "../support/processes.js";
import { rig, sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();

async function image() {
  const [it, root] = [await rig(aws), scratchFolder()];
  it.writeConfig();
  const at = (path) => join(root, path);
  return {
    it,
    root,
    at,
    read: (path) => readFileSync(at(path), "utf8"),
    install: (command, ...args) => start(command, ["install", "--root", root, ...args]).exited,
  };
}

test("a config's files are put side by side, and its comments are kept", () => {
  const folder = scratchFolder();
  for (const [path, text] of Object.entries({
    "a/x.pem": "cert",
    "b/x.pem": "key",
    "m.json": "model",
    garage: "",
  })) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  const devices = "devices:\n  - modbus: tcp://192.0.2.10:502?unit=1\n";
  const config = `\ufeff# Mine\nthing: garage\ncert: a/x.pem\nkey: ${folder}/b/x.pem\nmodels:\n  - ./m.json\n${devices}`;
  writeFileSync(join(folder, "mine.yml"), config.replaceAll("\n", "\r\n"), "utf16le");
  expect(
    [...configFiles(join(folder, "mine.yml"))].map(([name, content]) => [name, String(content)]),
  ).toEqual([
    ["x.pem", "cert"],
    ["_x.pem", "key"],
    ["m.json", "model"],
    [
      "agent.yaml",
      `# Mine\nthing: garage\ncert: x.pem\nkey: _x.pem\nmodels:\n  - m.json\n${devices}stateDir: /var/lib/sunbridge\n`,
    ],
  ]);
});

test("a source's dump and profile go with the config", () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, "a"));
  for (const name of ["d.json", "bms.yaml"]) writeFileSync(join(folder, "a", name), name);
  const config = (dump, profile) =>
    `devices:\n  - source: ${dump}?profile=${profile}\n  - modbus: tcp://h?profile=${profile}&unit=2\n`;
  writeFileSync(join(folder, "agent.yaml"), config("a/d.json", "a/bms.yaml"));
  const files = configFiles(join(folder, "agent.yaml"));
  expect([...files.keys()]).toEqual(["d.json", "bms.yaml", "agent.yaml"]);
  expect(String(files.get("agent.yaml"))).toContain(config("d.json", "./bms.yaml"));
});

describe.skipIf(!installed("systemd-analyze"))("with systemd's programs", () => {
  test("the unit passes systemd-analyze, with an awkward path too", () => {
    const unit = join(scratchFolder(), "sunbridge.service");
    writeFileSync(unit, unitText(process.execPath, '/opt/100% "sun"/$x'));
    const analyze = (...args) => spawnSync("systemd-analyze", [...args, unit], { encoding: "utf8" });
    expect(analyze("verify")).toMatchObject({ status: 0, stderr: "" });
    expect(analyze("security", "--offline=true", "--threshold=25").status).toBe(0);
  });

  test("install puts everything in place, and an upgrade keeps the config", async () => {
    const { it, at, read, install } = await image();
    const command = unpack();
    writeFileSync(join(dirname(command), "stray.key"), "secret");
    mkdirSync(join(it.folder, "state/battery"), { recursive: true });
    writeFileSync(join(it.folder, "state/battery/state.json"), "trial");
    expect(await install(command, "--config", it.file, "--node", "/usr/bin/node")).toMatchObject({ code: 0 });

    const unit = "/etc/systemd/system/sunbridge.service";
    expect(read(unit)).toContain(
      "ExecStart=/usr/bin/node /opt/sunbridge/sunbridge agent --config /etc/sunbridge/agent.yaml",
    );
    expect(readlinkSync(at("/etc/systemd/system/multi-user.target.wants/sunbridge.service"))).toBe(unit);
    expect(read("/etc/passwd")).toMatch(/^sunbridge:/m);
    expect(read("/var/lib/sunbridge/battery/state.json")).toBe("trial");
    expect(existsSync(at("/opt/sunbridge/stray.key"))).toBe(false);
    const { key, stateDir } = loadConfig(at("/etc/sunbridge/agent.yaml"));
    expect([dirname(key), stateDir]).toEqual([at("/etc/sunbridge"), "/var/lib/sunbridge"]);
    expect(statSync(key).mode & 0o777).toBe(0o640);
    if (process.getuid() === 0) expect(read("/etc/group")).toContain(`sunbridge:x:${statSync(key).gid}:`);

    const edited = `${read("/etc/sunbridge/agent.yaml")}# Edited\n`;
    writeFileSync(at("/etc/sunbridge/agent.yaml"), edited);
    writeFileSync(at("/opt/sunbridge/lib/js/of-an-old-release.js"), "");
    expect(await install(command)).toMatchObject({ code: 0 });
    expect(existsSync(at("/opt/sunbridge/lib/js/of-an-old-release.js"))).toBe(false);
    expect([read("/etc/sunbridge/agent.yaml"), readdirSync(at("/opt"))]).toEqual([edited, ["sunbridge"]]);

    // The installed copy runs, and can be the installer.
    const { stderr } = await install(at("/opt/sunbridge/sunbridge"), "--config", it.file);
    expect(stderr.match(/Replaced .*/g)).toEqual([expect.stringContaining("agent.yaml.previous")]);
    expect(read("/etc/sunbridge/agent.yaml.previous")).toBe(edited);
  });

  test("install brings the update key along, and says when a release from afar will run instead", async () => {
    const { it, at, read, install } = await image();
    await start(CLI, ["keygen", "fleet", "--out", join(it.folder, "keys"), "--updates"]).exited;
    const config = JSON.parse(readFileSync(it.file, "utf8"));
    writeFileSync(it.file, JSON.stringify({ ...config, updateKey: "keys/fleet.pub" }));
    const { signed } = await signArchive(
      archiveOf("linux-arm"),
      readSigningKey(join(it.folder, "keys/fleet.key")),
      {},
    );
    new Releases(at("/var/lib/sunbridge")).write({ current: signed });
    expect((await install(CLI, "--config", it.file)).stderr).toContain("was sent from afar");
    expect(loadConfig(at("/etc/sunbridge/agent.yaml")).updateKey).toBe(at("/etc/sunbridge/fleet.pub"));
    expect(read("/etc/sunbridge/fleet.pub")).toContain("PUBLIC KEY");
  });

  test("from the npm package, the service runs the package where it is", async () => {
    const { it, at, read, install } = await image();
    expect(await install(CLI, "--config", it.file)).toMatchObject({ code: 0 });
    expect(read("/etc/systemd/system/sunbridge.service")).toContain(CLI);
    expect(existsSync(at("/opt"))).toBe(false);
  });
});

test("install changes nothing while the config is missing, wrong or in use", async () => {
  const { it, root, install } = await image();
  const refusal = (code, text) => ({ code, stderr: expect.stringContaining(text) });
  expect(await install(CLI)).toMatchObject(refusal(2, "CONFIG_MISSING"));
  const agent = it.spawn();
  await expect.poll(() => agent.stderr).toContain("connected");
  expect(await install(CLI, "--config", it.file)).toMatchObject(refusal(1, "AGENT_RUNNING"));
  copyFileSync((await aws.provision("other")).key, loadConfig(it.file).key);
  expect(await install(CLI, "--config", it.file)).toMatchObject(refusal(2, "CREDENTIALS_INVALID"));
  expect(readdirSync(root)).toEqual([]);
});
