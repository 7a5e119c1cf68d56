import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { Buses } from "../../../../device/sources/modbus/buses.js";
import { parseSource } from "../../../../device/sources/modbus/source.js";
import { SunSpecReader } from "../../../../device/sources/sunspec/reader.js";
import { createDevice, serve } from "../../../../local/simulator/index.js";
import { scratchFolder, start } from "../../../support/processes.js";

/** Far longer than any reply takes on a loaded machine, for tests in which nothing should time out. */
const PATIENT = "timeoutMs=20000";
/** For tests that wait for time-outs. They must hold if a good reply times out too. */
export const HASTY = "timeoutMs=150";

export function openBuses() {
  const buses = new Buses();
  onTestFinished(() => buses.close());
  return buses;
}

/** A reader with a clock that the test sets, and the notices that it has given. */
export function readerOf(url, { settings = "", buses = openBuses(), catalogue } = {}) {
  const query = [settings, settings.includes("timeoutMs") ? "" : PATIENT].filter(Boolean).join("&");
  const unit = buses.unit(parseSource(url.includes("?") ? `${url}&${query}` : url));
  const [notices, clock] = [[], { ms: 0 }];
  const onNotice = (text) => notices.push(text);
  return {
    reader: new SunSpecReader(unit, { catalogue, onNotice, now: () => clock.ms }),
    unit,
    buses,
    notices,
    clock,
  };
}

export async function served(options) {
  const server = await serve(options);
  onTestFinished(() => server.close());
  return server;
}

/** A simulated device behind a real socket, and a reader of it. */
export async function rig(source, { faults, framing, ...options } = {}) {
  const device = createDevice(source);
  const server = await served({ units: { 1: device }, faults, framing });
  return { device, server, ...readerOf(server.url, options) };
}

/** The two ends of a virtual serial cable. */
export async function serialPair(folder = scratchFolder()) {
  const ends = [join(folder, "a"), join(folder, "b")];
  const socat = start(
    "socat",
    ends.map((end) => `pty,raw,echo=0,link=${end}`),
  );
  await expect.poll(() => ends.every(existsSync)).toBe(true);
  return { ends, socat, folder };
}

export const blocksOf = (registers, address = 40000) => ({ blocks: [{ address, registers }] });

/** The first result of a call that may fail for a while. */
export async function eventually(call) {
  let result;
  await expect.poll(async () => (result = await call())).toBeDefined();
  return result;
}

export async function requestsOf(reader, call) {
  const before = reader.requests;
  await call();
  return reader.requests - before;
}

export function pointOf(map, id, name) {
  const key = map.models.findIndex((model) => model.id === id);
  return [map, String(key), map.models[key].slots.find((slot) => slot.name === name)];
}
