import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { configFiles } from "../../../cli/service/config-files.js";
import { thingFolder } from "../../../cli/things/folder.js";
import { loadConfig } from "../../../device/config/load.js";
import { loadCatalogue } from "../../../device/config/vendor-models.js";
import { readYamlFile } from "../../../device/config/yaml-file.js";
import { loadDump } from "../../../device/sources/modbus/dump.js";
import { scratchFolder } from "../../support/processes.js";

const TOP = "thing: garage\nendpoint: localhost\ncert: a.pem\nkey: a.key\n";
const YAML = `${TOP}devices:\n  - name: battery\n    modbus: tcp://127.0.0.1\n`;

const times = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join("");
const legacy = (text) => Buffer.from(text, "latin1");

function saved(content) {
  const file = join(scratchFolder(), "agent.yaml");
  writeFileSync(file, content);
  return file;
}

const multiplying = (form) =>
  `a0: &a0 {x: y}\n${times(9, (at) => `a${at + 1}: &a${at + 1} ${form(times(9, () => `*a${at}, `))}\n`)}`;

test.each([
  [
    "1,000 unknown keys",
    YAML + times(1000, (at) => `k${at}: 1\n`),
    /has 1000 problems.*\n.*:8: k0 is not a setting/,
  ],
  [
    "1,000 unknown keys in a device",
    YAML + times(1000, (at) => `    k${at}: 1\n`),
    /:8: devices\[0\].k0 is not/,
  ],
  ["1,000 empty devices", `${TOP}devices: [${"{},".repeat(1000)}]`, /:5: devices\[0\].name is missing/],
  [
    "200 devices",
    YAML + times(200, (at) => `  - { name: d${at}, modbus: x }\n`),
    /:5: devices must list at most 64/,
  ],
  ["one key 1,000 times", YAML + "ca: x\n".repeat(1000), /999 problems.*\n.*:9: Map keys must be unique/],
  ["250 KB of [", "[".repeat(250_000), /:1: this is nested over 20 deep/],
  ["250 KB of dashes", "- ".repeat(125_000), /:1: this is nested over 20 deep/],
  ["250 KB of commas", `[${",".repeat(250_000)}]`, /:1: the file has over 30000 keys and items/],
  ["a long value", `${YAML}ca: "${" ".repeat(200_000)}x"`, /:8: this text is over 1024 characters/],
  ["25,000 anchors", times(25_000, () => "- &a x\n"), /:1001: the file has over 1000 anchors/],
  ["aliases that multiply", multiplying((aliases) => `[${aliases}]`), /aliases are used over 1000 times/],
  [
    "merges that multiply",
    multiplying((aliases) => `{<<: [${aliases}]}`),
    /aliases are used over 1000 times/,
  ],
  ["many aliases of a long list", `a: &a [${"x,".repeat(400)}]\nb: [${"*a,".repeat(90)}]`, /over 30000 keys/],
  ["an alias of itself", `${YAML}models: &a [*a]`, /:8: this is nested over 20 deep/],
  ["an alias of nothing", `${YAML}ca: *a`, /:8: this alias has no anchor/],
  ["a list as a key", `${YAML}[a]: b`, /:8: a key must be text/],
  ["a second document", `${YAML}---\n${YAML}`, /:8: a second document/],
])("%s is refused, briefly", (_, content, problem) => {
  const { stackTraceLimit } = Error;
  const file = saved(content);
  expect(() => loadConfig(file)).toThrow(
    expect.objectContaining({
      code: "CONFIG_INVALID",
      message: expect.toSatisfy((message) => problem.test(message) && message.split("\n").length <= 31),
    }),
  );
  expect(Error.stackTraceLimit).toBe(stackTraceLimit);
});

test("an & in a value or a comment is no anchor", () => {
  const text = `${YAML}${"# &a\n".repeat(1001)}models:\n${"  - |-\n    &a\n  - '&a'\n".repeat(1001)}`;
  expect(readYamlFile(saved(text)).problems).toEqual([]);
});

test("64 devices may share their settings through an anchor", () => {
  const first = `  - &all { name: d, modbus: "tcp://127.0.0.1", pollSeconds: &p 2, reportSeconds: *p }\n`;
  const others = times(63, (at) => `  - { <<: *all, name: d${at} }\n`);
  const { devices } = loadConfig(saved(`${TOP}devices:\n${first}${others}`));
  expect(devices[63]).toMatchObject({ name: "d62", pollSeconds: 2, reportSeconds: 2 });
});

test.each([
  ["on its own line", `# caf\xe9 \x80 \x81\n${YAML}`],
  ["after a value, with CRLF", YAML.replace("garage", "garage # G\xe4rten").replaceAll("\n", "\r\n")],
  ["after UTF-8's mark", `\xef\xbb\xbf${YAML}# caf\xe9`],
  ["with no-break spaces as indents", `# caf\xe9\n${YAML.replaceAll("  ", "\xa0\xa0")}`],
])("a comment in Windows-1252 %s works in the agent, provision, rotate and install", (_, text) => {
  const file = saved(legacy(text));
  expect(loadConfig(file)).toMatchObject({ thing: "garage", devices: [{ name: "battery" }] });
  expect(thingFolder(dirname(file), "garage").key).toBe(join(dirname(file), "a.key"));
  expect(String(configFiles(file).get("agent.yaml"))).toMatch(/# (café|Gärten)/);
});

test.each([
  ["a password", "chargers: [{ password: s3cr\xe9t }]", 9],
  ["a quoted # sign", 'ca: "a #s3cr\xe9t"', 9],
  ["a # sign in a word", "ca: a#s3cr\xe9t", 9],
  ["a block of text", "ca: |\n  #s3cr\xe9t", 10],
  ["bytes that could be UTF-8", "ca: s3cr\xc3\xa9t", 9],
  ["a byte that could be a no-break space", "ca: s3cr\xa0t", 9],
])("a code page in %s is refused by its line, which is not shown", (_, setting, line) => {
  const file = saved(legacy(`# caf\xe9\n${YAML}${setting}\n`));
  for (const read of [() => loadConfig(file), () => thingFolder(dirname(file), "garage")])
    expect(read).toThrow(new RegExp(`^FILE_ENCODING(?!.*s3cr).* line ${line} .*Save it as UTF-8`));
});

test("provision and rotate hold a config to the same limits", () => {
  expect(() => thingFolder(dirname(saved("[".repeat(250_000))), "garage")).toThrow(/nested over 20 deep/);
});

test("dumps and vendor models have limits too, in which a string's brackets do not count", () => {
  for (const load of [loadDump, (file) => loadCatalogue([file])]) {
    expect(() => load(saved(`\n${"[".repeat(250_000)}`))).toThrow(/nested over 32 deep on line 2/);
    expect(() => load(saved(legacy('{\n"units": "\xb0C"}')))).toThrow(/line 2 .*Save it as UTF-8/);
  }
  expect(() => loadCatalogue([saved(`[${"{},".repeat(5000)}{}]`)])).toThrow(/over 5000 objects/);
  const dump = { description: `"${"[".repeat(40)}`, blocks: [{ address: 0, registers: [1] }] };
  expect(loadDump(saved(JSON.stringify(dump))).blocks).toEqual(dump.blocks);
});
