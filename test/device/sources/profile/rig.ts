import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { signsOf } from "../../../../device/sources/source.js";
import { openModbus } from "../../../../device/sources/sunspec/open.js";
import { createDevice } from "../../../../local/simulator/index.js";
import { derivedFromSettings } from "../../../../protocol/derived.js";
import { toDerData } from "../../../../telemetry/index.js";
import { scratchFolder } from "../../../support/processes.js";
import { openBuses, served } from "../sunspec/rig.js";

/** The simulator numbers input registers on from here. */
export const INPUT = 0x10000;

export const text = (value, size) => {
  const bytes = Buffer.alloc(size * 2);
  bytes.write(value, "latin1");
  return Array.from({ length: size }, (_, at) => bytes.readUInt16BE(at * 2));
};
export const high = (value) => [(value >>> 16) & 0xffff, value & 0xffff];
export const low = (value) => high(value).reverse();
export const float = (value) => high(new Uint32Array(Float32Array.of(value).buffer)[0]);
export const zeros = (size) => Array(size).fill(0);

/** `{ address: word or words }` as blocks. A later one lies over an earlier, so zeros can go beneath. */
export const blocksFrom = (...layers) => ({
  blocks: layers.flatMap((layer) =>
    Object.entries(layer).map(([address, words]) => ({
      address: Number(address),
      registers: [words].flat().map((word) => word & 0xffff),
    })),
  ),
});

export function profileFile(yaml, name = "test.yaml") {
  const file = join(scratchFolder(), name);
  writeFileSync(file, yaml);
  return file;
}

/** A simulated device behind a real socket, opened as the agent would open it. */
export async function profiled(source, { profile, faults, framing, unit = 1, settings = "" } = {}) {
  const device = createDevice(source);
  const server = await served({ units: { [unit]: device }, faults, framing });
  const query = new URLSearchParams(`gapMs=0&connectDelayMs=0&timeoutMs=20000`);
  for (const [name, value] of new URLSearchParams(settings)) query.set(name, value);
  if (profile) query.set("profile", profile.includes("\n") ? profileFile(profile) : profile);
  const [notices, clock] = [[], { ms: 0 }];
  const options = { onNotice: (notice) => notices.push(notice), now: () => clock.ms };
  const reader = await openModbus(`${server.url}&${query}`, openBuses(), options);
  return { device, server, reader, notices, clock };
}

export const derOf = ({ map, document }) =>
  toDerData({ ts: 1, ...document, profile: map.profile, derived: derivedFromSettings(signsOf(map, {})) });
