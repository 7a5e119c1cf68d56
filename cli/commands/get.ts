import type { Command } from "commander";
import { SunbridgeClient } from "../../client/index.js";
import { loadCatalogue } from "../../device/sunspec/vendor-models.js";
import { age, statusOf } from "../describe.js";
import { examples, tell } from "../output.js";
import { showReading, type View, viewOption } from "../views/index.js";

export function define(command: Command): void {
  command
    .argument("<thing/device>")
    .addOption(viewOption())
    .option("--model <file...>", "a vendor model's definition, in the official JSON format")
    .addHelpText("after", examples("get garage/battery", "get garage/battery --as sourceful"))
    .action(async (address: string, options: { as: View; model?: string[] }) => {
      const catalogue = loadCatalogue(options.model ?? []);
      const found = await new SunbridgeClient({ catalogue }).get(address);
      const { thing, device, reported, timestamp } = found;
      // The raw document is shown as it is. The other views carry AWS's time where the controller's is impossible.
      showReading(options.as === "shadow" ? reported : { ...reported, ts: timestamp }, options.as, {
        catalogue,
        thing,
        device,
      });
      if (found.status !== "live" || options.as === "table") {
        tell(`${address} is ${statusOf(found)}; this reading is ${age(found.ageMs)} old.`);
      }
      if (!found.complete) tell("Some of its shadows are missing, and their models are left out.");
    });
}
