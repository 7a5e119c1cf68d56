import { Buses } from "../device/sources/modbus/buses.js";
import { parseSource } from "../device/sources/modbus/source.js";
import { SunSpecReader } from "../device/sources/sunspec/reader.js";
import type { ChainMap } from "../device/sources/sunspec/scan/map.js";
import { createDevice, serve, type SimulatedDevice } from "../local/simulator/index.js";
import { decodeModel, toDocument } from "../shadow-sunspec/codec/codec.js";
import { diff, encodeRegisters } from "../shadow-sunspec/index.js";
import { floorOf, readsByModel } from "./floor.js";
import { type Figure, fixed, percentile, type Preset, PRESETS } from "./report.js";

/** Timings of one piece of code differ by about this much between runs. */
const NOISE = 1.25;
const BASE_ADDRESS = 40_000;

/** The median time to decode every register and diff the document against the last, in ns a register. */
function decodeAndDiff(battery: SimulatedDevice, { models }: ChainMap): number {
  let previous = {};
  const times = Array.from({ length: 150 }, () => {
    battery.advance(1);
    const registers = Uint16Array.from(encodeRegisters(battery.document()));
    const began = performance.now();
    const document = toDocument(
      models.map((model) => decodeModel(model, registers, model.address + 2 - BASE_ADDRESS)),
    );
    diff(previous, document);
    previous = document;
    return ((performance.now() - began) * 1e6) / registers.length;
  });
  return percentile(times.slice(50), 0.5);
}

async function measure(preset: Preset): Promise<{ requests: Figure; nanoseconds: number }> {
  const battery = createDevice(preset);
  const simulator = await serve({ units: { 1: battery } });
  const buses = new Buses();
  const reader = new SunSpecReader(buses.unit(parseSource(simulator.url)));
  const { map } = await reader.readAll();
  const served = async (read: () => Promise<unknown>): Promise<number> => {
    const before = battery.requestLog.total;
    await read();
    return battery.requestLog.total - before;
  };
  const full = await served(() => reader.readAll());
  const routine = await served(() => reader.readRoutine());
  await buses.close();
  await simulator.close();
  const value = `${full} (routine poll ${routine}; one read per model ${readsByModel(map)})`;
  return {
    requests: {
      measure: `Modbus requests for a full read, ${preset}`,
      value,
      target: [`the floor, ${floorOf(map)}`, full <= floorOf(map)],
    },
    nanoseconds: decodeAndDiff(battery, map),
  };
}

export async function modbus(): Promise<Figure[]> {
  const results = [];
  for (const preset of PRESETS) results.push(await measure(preset));
  const [, rack = NaN, container = NaN] = results.map(({ nanoseconds }) => nanoseconds);
  const value = `rack ${fixed(rack)} ns, container ${fixed(container)} ns`;
  return [
    ...results.map(({ requests }) => requests),
    {
      measure: "decode and diff, per register",
      value,
      target: [`linear, within ${NOISE}×`, container <= rack * NOISE],
    },
  ];
}
