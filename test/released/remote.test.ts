import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { loadConfig } from "../../device/config/load.js";
import { loadOverlay } from "../../device/config/overlay/load.js";
import { readUpdateKeys, verified } from "../../device/jobs/update/signed.js";
import { scratchFolder } from "../support/processes.js";
import { releases } from "./releases.js";

it.each(releases.filter(({ path }) => existsSync(path("remote.json"))))(
  "what $version set from afar and signed still holds",
  async ({ read, version }) => {
    const { configured, publicKey, signature } = read("remote");
    const folder = scratchFolder();
    const write = (name, text) => (writeFileSync(join(folder, name), text), join(folder, name));
    const devices = [{ ...read("dispatch").device, source: "tcp://127.0.0.1:1502" }];
    const config = { thing: "shed", endpoint: "127.0.0.1", cert: "c", key: "k", stateDir: ".", devices };
    write("configured.json", configured);
    const local = loadConfig(write("agent.yaml", JSON.stringify(config)));
    expect(await loadOverlay(local)).toMatchObject({ devices: [{ reportSeconds: 30 }], setAside: [] });
    const keys = readUpdateKeys(write("fleet.pub", publicKey));
    expect(verified(JSON.parse(signature), keys)).toMatchObject({ version, platform: "linux-arm" });
  },
);
