/** What is chosen for Windows and macOS. These tests cannot show that those systems accept it. */
import { basename } from "node:path";
import { parseEnv } from "node:util";
import { expect, test } from "vitest";
import { settingsIn, thingFolder, writeConfig } from "../../cli/things/folder.js";
import { throwawayClient } from "../../device/cloud/link/choose-client.js";
import { envFile, loadEnvLine } from "../../local/aws/folder/env-file.js";
import { scratchFolder } from "../support/processes.js";

function on(platform, work) {
  const real = Object.getOwnPropertyDescriptor(process, "platform");
  Object.defineProperty(process, "platform", { value: platform });
  try {
    return work();
  } finally {
    Object.defineProperty(process, "platform", real);
  }
}

test("the demo and selftest keep their keys out of a laptop's key store", () => {
  const clients = ["linux", "win32", "darwin"].map((platform) => on(platform, throwawayClient));
  expect(clients).toEqual(["auto", "mqtt.js", "mqtt.js"]);
});

test("the stand-in's env file takes any Windows user's folder, and the line that loads it suits the shell", () => {
  const written = on("win32", () => envFile({ CA: "C:\\Users\\O'Brien\\new\\ca.pem" }));
  expect(parseEnv(written)).toEqual({ CA: "C:/Users/O'Brien/new/ca.pem" });
  expect(on("win32", () => loadEnvLine("C:\\O'Brien\\env"))).toContain("-LiteralPath 'C:\\O''Brien\\env' |");
  expect(on("darwin", () => loadEnvLine("/a b/env"))).toBe("set -a; . '/a b/env'; set +a");
});

test.each([
  ["win32", "site%3A1.key"],
  ["linux", "site:1.key"],
])("on %s, the key of a thing with a colon is %s, and the config names it", (platform, name) => {
  const folder = scratchFolder();
  const files = on(platform, () => thingFolder(folder, "site:1"));
  writeConfig(files, {
    thing: "site:1",
    endpoint: "localhost",
    device: { name: "battery", source: "tcp://127.0.0.1" },
  });
  expect([basename(files.key), settingsIn(files.config)("key")]).toEqual([name, name]);
});
