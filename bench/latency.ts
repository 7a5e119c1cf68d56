import { spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { IoTDataPlane } from "@aws-sdk/client-iot-data-plane";
import { sunspecShadow, telemetryTopic } from "../protocol/names.js";
import type { RawValue } from "../shadow-sunspec/index.js";
import { atMost, type Figure, fixed, percentile, PRESETS, spread } from "./report.js";
import { SEED, type Thing, until, World } from "./world.js";

const TRIALS = 40;
const POLL_MS = 1000;
const OVER_TEMP_WARNING = 1 << 2;

/** From its ninth change this bit is flapping, and waits for the cadence. */
const sameBit = (): number => OVER_TEMP_WARNING;
const freshBit = (trial: number): number => OVER_TEMP_WARNING << (1 + trial / 2);

/** Spreads the trials evenly over the poll's period, from just after a poll to just before the next. */
const phaseMs = (trial: number): number => (trial * POLL_MS) / TRIALS;

async function timed(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/** From setting the bit to the first telemetry of a poll that began later. */
async function alarmDelays(
  world: World,
  { name, battery }: Thing,
  bitOf: (trial: number) => number,
): Promise<number[]> {
  const delays = [];
  for (let trial = 0; trial < TRIALS; trial++) {
    await setTimeout(phaseMs(trial));
    const setAt = Date.now();
    battery.set("802.Evt1", trial % 2 === 0 ? bitOf(trial) : 0);
    const isLater = (payload: Buffer): boolean =>
      Number(/"timestamp":(\d+)/.exec(payload.toString())?.[1]) >= setAt - 5;
    delays.push(
      await timed(() =>
        world.message(
          ({ topic, payload }) => topic === telemetryTopic(name, "battery", "der") && isLater(payload),
        ),
      ),
    );
  }
  return delays;
}

async function commandDelays({ name, battery }: Thing): Promise<number[]> {
  const shadows = new IoTDataPlane();
  let written: (value: RawValue) => void = () => undefined;
  battery.onWrite(({ value }) => written(value));
  const delays = [];
  for (let trial = 0; trial < TRIALS; trial++) {
    await setTimeout(500 + phaseMs(trial) / 2);
    const payload = JSON.stringify({
      state: { desired: { models: { 1: { fixed: { SoCRsvMin: 201 + trial } } } } },
    });
    const update = { thingName: name, shadowName: sunspecShadow("battery"), payload };
    delays.push(
      await timed(() =>
        Promise.all([new Promise((resolve) => (written = resolve)), shadows.updateThingShadow(update)]),
      ),
    );
  }
  return delays;
}

/** Each order finds the battery free, so it pays for saving what was found. */
async function dispatchDelays({ name, battery }: Thing): Promise<number[]> {
  const shadows = new IoTDataPlane();
  const send = (id: string, slots: string): Promise<unknown> =>
    shadows.updateThingShadow({
      thingName: name,
      shadowName: sunspecShadow("battery"),
      payload: JSON.stringify({ state: { desired: { dispatch: { id, from: "now", slots } } } }),
    });
  let written: () => void = () => undefined;
  battery.onWrite(() => written());
  const delays = [];
  for (let trial = 0; trial < TRIALS; trial++) {
    await setTimeout(500 + phaseMs(trial) / 2);
    const write = new Promise<void>((resolve) => (written = resolve));
    delays.push(await timed(() => Promise.all([write, send(`order-${trial}`, `60:${1000 + trial}`)])));
    await until("the setpoint", () => battery.commanded !== undefined);
    await setTimeout(500);
    await send(`release-${trial}`, "");
    await until("the release", () => battery.commanded === undefined);
  }
  return delays;
}

async function dispatchFigures(world: World): Promise<Figure[]> {
  const device = { dispatch: { maxChargeW: 2000, maxDischargeW: 2000 } };
  const things = [];
  for (const preset of PRESETS) {
    const thing = await world.thing(preset, { device });
    thing.battery.swap(preset, { seed: SEED, inverter: true });
    await world.agent(thing);
    things.push(thing);
  }
  return (await Promise.all(things.map(dispatchDelays))).map((ms, at) => ({
    measure: `dispatch to first write, ${PRESETS[at]}`,
    value: spread(ms),
    target: atMost(percentile(ms, 0.95), 250, "ms"),
  }));
}

function lambdaFigures({ aws }: World): Figure[] {
  return ["ingest", "backlog"].map((bundle) => {
    const runs = aws.invocations.filter((invocation) => invocation.bundle === bundle);
    const warm = runs.filter(({ coldStart }) => !coldStart).map(({ durationMs }) => durationMs);
    const cold = runs.find(({ coldStart }) => coldStart);
    const kilobytes = statSync(`dist/bundles/${bundle}/index.mjs`).size / 1000;
    const start = `cold start ${fixed(cold?.initMs ?? NaN)} ms to load + ${fixed(cold?.durationMs ?? NaN)} ms`;
    return { measure: `Lambda ${bundle}`, value: `${spread(warm)}; ${start}; bundle ${fixed(kilobytes)} KB` };
  });
}

async function demoStart(): Promise<Figure> {
  const demo = spawn(process.execPath, ["dist/cli/main.js", "demo", "--json", "--seconds", "0.1"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const exited = once(demo, "exit");
  const seconds =
    (await timed(() =>
      Promise.race([
        once(demo.stdout, "data"),
        exited.then(() => Promise.reject(new Error("The demo failed."))),
      ]),
    )) / 1000;
  await exited;
  return {
    measure: "`demo` to first telemetry",
    value: `${fixed(seconds, 1)} s`,
    target: atMost(seconds, 5, "s"),
  };
}

export const dispatch = (): Promise<Figure[]> => World.run(dispatchFigures);

export async function latency(): Promise<Figure[]> {
  const figures = [await demoStart()];
  return World.run(async (world) => {
    const things = [];
    for (const preset of PRESETS) {
      const thing = await world.thing(preset, { device: { writable: ["802.SoCRsvMin"] } });
      const seconds = (await timed(() => world.agent(thing))) / 1000;
      figures.push({
        measure: `start to first full sync, ${preset}`,
        value: `${fixed(seconds, 1)} s`,
        target: preset === "container" ? atMost(seconds, 15, "s") : undefined,
      });
      things.push(thing);
    }
    const alarms = await Promise.all(things.map((thing) => alarmDelays(world, thing, sameBit)));
    const freshAlarms = await Promise.all(things.map((thing) => alarmDelays(world, thing, freshBit)));
    const commands = await Promise.all(things.map(commandDelays));
    for (const [what, delays, limit] of [
      ["alarm bit to telemetry, one bit changed 40 times", alarms, POLL_MS + 250],
      ["alarm bit to telemetry, 20 bits changed twice", freshAlarms, POLL_MS + 250],
      ["`desired` to Modbus write", commands, 250],
    ] as const) {
      figures.push(
        ...delays.map((ms, at) => ({
          measure: `${what}, ${PRESETS[at]}`,
          value: spread(ms),
          target: atMost(percentile(ms, 0.95), limit, "ms"),
        })),
      );
    }
    return [...figures, ...lambdaFigures(world)];
  });
}
