/** Devices to try the tools on. The walkthrough's files are taken from the page itself. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadDump } from "../../../../device/sources/modbus/dump.js";
import { scratchFolder } from "../../../support/processes.js";
import { blocksFrom, text, zeros } from "./rig.js";

export const GOODWE = blocksFrom(
  { 35000: zeros(300), 36000: zeros(125), 37000: zeros(125) },
  { 35003: text("9010KETU123W4567", 8), 35180: [4000, 0, 0, 900, 2], 37007: 55 },
);

const page = readFileSync("docs/how-to/write-a-profile.md", "utf8");

export const fenced = (language) =>
  [...page.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map(([, text]) => text);

export function writeExample(folder = scratchFolder()) {
  const [profile, dump] = ["acme-bms.yaml", "acme.json"].map((name) => join(folder, name));
  writeFileSync(profile, fenced("yaml")[0]);
  writeFileSync(dump, fenced("json")[0]);
  return { folder, profile, dump, blocks: loadDump(dump).blocks };
}

/** Makes a rig's battery the example's, named in its config by a relative path. */
export function becomeExample(rig) {
  const example = writeExample(rig.folder);
  rig.battery.swap(example);
  const change = { modbus: `${rig.simulator.url}&timeoutMs=60000&profile=acme-bms.yaml` };
  rig.writeConfig(change);
  return { ...example, change };
}
