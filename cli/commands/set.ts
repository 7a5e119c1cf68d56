import { type Command, InvalidArgumentError } from "commander";
import { SunbridgeClient } from "../../client/index.js";
import { SunbridgeError } from "../../common/error.js";
import { printable } from "../../common/text.js";
import { examples, print, printJsonLine } from "../output.js";

const FIXES = {
  refused: "Correct the command, or the device's `writable` list in agent.yaml",
  failed: "Check the device and its link to the agent",
  expired: "Send it again if it is still wanted",
  unknown: "Check the device's state with `sunbridge get` before sending it again",
  superseded: "See `sunbridge events`",
  pending: "`sunbridge events` will show its outcome",
};

function seconds(text: string): number {
  const value = Number(text);
  if (text.trim() !== "" && value >= 0 && value <= 86_400) return value;
  throw new InvalidArgumentError("Give a number of seconds from 0 to 86400.");
}

export function define(command: Command): void {
  command
    .argument("<thing/device>")
    .argument(
      "<point>",
      "such as 802.SetOp; 804[2].SetCon picks among models, 803.StrSetCon[2] among repeats",
    )
    .argument("<value>", "a number in the point's real units, or an enum's name")
    .option("--timeout <seconds>", "how long to wait for the outcome", seconds, 30)
    .option("--json", "print { outcome, reason, raw }")
    .addHelpText(
      "after",
      examples("set garage/battery 802.SetOp DISCONNECT", "set garage/battery 802.SoCRsvMin 20"),
    )
    .action(
      async (address: string, point: string, value: string, options: { timeout: number; json?: boolean }) => {
        const result = await new SunbridgeClient().set(address, point, value, {
          timeoutSeconds: options.timeout,
        });
        const { outcome, reason } = result;
        const said = printable(`${point} ${value}: ${outcome}${reason && `: ${reason.replace(/\.$/, "")}`}`);
        if (options.json) printJsonLine(result);
        if (outcome !== "applied")
          throw new SunbridgeError(`COMMAND_${outcome.toUpperCase()}`, said, FIXES[outcome]);
        if (!options.json) print(said);
      },
    );
}
