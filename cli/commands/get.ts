import type { Command } from "commander";
import { SunbridgeClient } from "../../client/index.js";
import { codeOf } from "../../common/error.js";
import { loadCatalogue } from "../../device/config/vendor-models.js";
import { age, statusOf } from "../describe.js";
import { examples, print, tell } from "../output.js";
import { renderCharger } from "../views/charger.js";
import { showReading, type View, viewOption } from "../views/index.js";

export function define(command: Command): void {
  command
    .argument("<thing/device>")
    .addOption(viewOption())
    .option("--model <file...>", "a vendor model's definition, in the official JSON format")
    .addHelpText("after", examples("get garage/battery", "get garage/battery --as sourceful"))
    .action(async (address: string, options: { as: View; model?: string[] }) => {
      const catalogue = loadCatalogue(options.model ?? []);
      const client = new SunbridgeClient({ catalogue });
      const found = await client.get(address).catch((error: unknown) => {
        if (codeOf(error) !== "DEVICE_IS_CHARGER") throw error;
        return client.charger(address);
      });
      if ("models" in found) {
        const { thing, device, reported, timestamp } = found;
        // The raw document is shown as it is. The other views carry AWS's time where the controller's is impossible.
        const shown = options.as === "shadow" ? reported : { ...reported, ts: timestamp };
        const threshold = options.as === "ocf" ? await client.batteryThreshold(address) : undefined;
        showReading(shown, options.as, { catalogue, thing, device, threshold });
      } else print(renderCharger(found, options.as));
      if (found.status !== "live" || options.as === "table") {
        tell(`${address} is ${statusOf(found)}; this reading is ${age(found.ageMs)} old.`);
      }
      if ("models" in found && !found.complete)
        tell("Some of its shadows are missing, and their models are left out.");
    });
}
