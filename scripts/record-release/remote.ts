/** What a release keeps of a setting from afar, and what it signs about an archive. */
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Checkout } from "./checkout.js";

/** The agent of `heldBattery` must be running. */
export function fromAfar(checkout: Checkout, scratch: string, version: string): object {
  const read = (path: string): string => readFileSync(join(scratch, path), "utf8");
  checkout.run("dispatch", "shed/battery", "--release");
  checkout.run("configure", "shed", "--set", "battery.reportSeconds=30");
  const archive = join(scratch, "agent.tar.gz");
  copyFileSync(join(checkout.root, `release/sunbridge-agent-${version}-linux-arm.tar.gz`), archive);
  checkout.run("keygen", "fleet", "--out", scratch, "--updates");
  checkout.run("sign", archive, "--key", join(scratch, "fleet.key"));
  return {
    configured: read("shed/state/configured.json"),
    publicKey: read("fleet.pub"),
    signature: read("agent.tar.gz.sig"),
  };
}
