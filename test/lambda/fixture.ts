import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { IoTDataPlane } from "@aws-sdk/client-iot-data-plane";
import { SunbridgeClient } from "../../client/index.js";
import { collect } from "../support/rig.js";

export const scaleFactors = { SoC_SF: -1, V_SF: -1, A_SF: -1, W_SF: 0 };

/** A battery that charges at 358 W. */
export const battery = (fixed = {}) => ({
  id: 802,
  fixed: { SoC: 489, V: 495, A: 72, W: 358, ChaSt: 4, SetOp: 1, SoCRsvMin: 100, ...fixed },
});

export const head = (ts = Date.now(), siblings = {}) => ({
  format: 1,
  ts,
  readMs: 42,
  parts: 0,
  link: { reachable: true, since: 1 },
  models: { 0: { id: 1, fixed: { Mn: "Fortress" } }, 1: battery() },
  sf: { 1: scaleFactors },
  ...siblings,
});

export async function templateWith(props) {
  const [{ App }, { SunbridgeStack }] = await Promise.all([
    import("aws-cdk-lib"),
    import("../../lib/index.js"),
  ]);
  const app = new App({ context: { "aws:cdk:disable-asset-staging": true } });
  new SunbridgeStack(app, "Sunbridge", props);
  return app.synth().getStackByName("Sunbridge").template;
}

/** What a test does to a stand-in's shadows, and sees of its results. Each write waits for the Lambdas. */
export function cloudOf(aws) {
  const data = new IoTDataPlane(aws.config);
  const client = new SunbridgeClient(aws.config);
  async function update(thingName, shadowName, state) {
    await data.updateThingShadow({ thingName, shadowName, payload: JSON.stringify({ state }) });
    await aws.idle();
  }
  const jsonLines = (...path) =>
    (existsSync(join(aws.dir, ...path)) ? readFileSync(join(aws.dir, ...path), "utf8").split("\n") : [])
      .filter((line) => line.startsWith("{"))
      .map((line) => JSON.parse(line));
  return {
    data,
    client,
    update,
    report: (thing, reported) => update(thing, "sunspec_battery", { reported }),
    published: (thing, kind, device = "battery") => aws.published(`dt/sunbridge/${thing}/${device}/${kind}`),
    stored: (thing, device = "battery") => collect(client.history(`${thing}/${device}`)),
    events: (thing, device = "battery") => collect(client.events(`${thing}/${device}`)),
    logged: (bundle, thing) => jsonLines("logs", `${bundle}.log`).filter((line) => line.thing === thing),
    metrics: (bundle) => jsonLines("logs", `${bundle}.log`).filter((line) => line._aws),
    notices: () => jsonLines("sns.jsonl"),
  };
}

export const timesOf = (readings) => readings.map((der) => der.battery.timestamp);
