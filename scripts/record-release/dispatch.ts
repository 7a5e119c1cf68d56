/** What a release's agent has on disk while it holds a battery. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import type * as Client from "../../client/index.js";
import { type Checkout, until } from "./checkout.js";

const SLOTS = [
  { watts: 1000, seconds: 600 },
  { watts: -2000, seconds: 600 },
];

/** The stand-in must be running. */
export async function heldBattery(checkout: Checkout, scratch: string): Promise<object> {
  const folder = join(scratch, "shed");
  const inverter = checkout.start("simulate", "--preset", "evault", "--inverter", "--port", "0");
  const [source] = await until(() => /tcp:\S+/.exec(inverter.output()));
  checkout.run("provision", "shed", "--source", source, "--out", folder);
  const file = join(folder, "agent.yaml");
  const device = { name: "battery", dispatch: { maxChargeW: 4000, maxDischargeW: 4000 } };
  const provisioned = parse(readFileSync(file, "utf8")) as object;
  writeFileSync(file, JSON.stringify({ ...provisioned, devices: [{ ...device, source }] }));
  checkout.start("agent", "--config", file);

  const client = new (checkout.load("sunbridge/client") as typeof Client).SunbridgeClient();
  await until(async () => (await client.list("shed"))[0]?.status === "live");
  const { outcome, reason } = await client.dispatch("shed/battery", { slots: SLOTS }, { issuer: "ops" });
  if (outcome !== "applied") throw new Error(`The dispatch's outcome is ${outcome}: ${reason}`);
  return { device, file: readFileSync(join(folder, "state/battery/dispatch.json"), "utf8") };
}
