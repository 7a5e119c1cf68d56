import { setTimeout } from "node:timers/promises";
import { SunbridgeClient } from "../client/index.js";
import { startAgent } from "../device/agent.js";
import { loadConfig } from "../device/config/load.js";
import type { LogFields } from "../device/host/log.js";
import { type Figure, fixed } from "./report.js";
import { until, World } from "./world.js";

const THINGS = 200;
const SECONDS = 60;

/** Real agents at the default cadence, in this process. Each reading that one found due must be in the history. */
export const fleet = (): Promise<Figure[]> =>
  World.run(async (world) => {
    const things = [];
    for (let count = 0; count < THINGS; count++)
      things.push({ ...(await world.thing("evault")), due: [] as number[] });
    let counting = true;
    for (const { config, due } of things) {
      const debug = ({ ts }: LogFields): void => void (counting && typeof ts === "number" && due.push(ts));
      const agent = await startAgent(loadConfig(config), {
        debug,
        info: () => undefined,
        warn: (_, text) => console.error(text),
      });
      world.atEnd(() => agent.stop());
      await setTimeout(10_000 / THINGS);
    }
    await setTimeout(SECONDS * 1000);
    counting = false;

    const client = new SunbridgeClient();
    const missing = new Set(things.flatMap(({ name, due }) => due.map((ts) => `${name} ${ts}`)));
    const total = missing.size;
    const allStored = async (): Promise<boolean> => {
      for (const name of new Set([...missing].map((key) => key.split(" ")[0]))) {
        for await (const { battery } of client.history(`${name}/battery`))
          missing.delete(`${name} ${battery?.timestamp}`);
      }
      return missing.size === 0;
    };
    await until("the history", allStored, 1000).catch(() => undefined);
    const reporting = things.filter(({ due }) => due.length > 0).length;
    const value = `${fixed(missing.size)} lost of ${fixed(total)}, from ${reporting} things`;
    return [
      {
        measure: `${THINGS} things for ${SECONDS} s`,
        value,
        target: ["none lost", missing.size === 0 && reporting === THINGS],
      },
    ];
  });
