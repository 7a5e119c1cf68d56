import { type Command, InvalidArgumentError } from "commander";
import { SunbridgeClient } from "../../client/index.js";
import { SunbridgeError } from "../../common/error.js";
import { printable } from "../../common/text.js";
import { parseDuration } from "../../common/time.js";
import { examples, print, printJsonLine } from "../output.js";
import { parseTimeout } from "../seconds.js";

const FIXES = {
  refused: "Mend that cause, if it lasts, and send it again",
  failed: "Check the device and its link to the agent",
  expired: "Send it again if it is still wanted",
  unknown: "Check the device's state with `sunbridge get` before sending it again",
  superseded: "See `sunbridge events`",
  pending: "`sunbridge events` will show its outcome, and `sunbridge withdraw` takes it back",
};

const WRITABLE_FIX = "The device's `writable` list in agent.yaml says what may be written";

function span(text: string): number {
  const ms = parseDuration(text) ?? Number(text) * 1000;
  if (ms > 0) return ms / 1000;
  throw new InvalidArgumentError("Give seconds above 0, or a span such as 15m or 2h.");
}

interface Options {
  timeout: number;
  expires?: number;
  issuer?: string;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .argument("<thing/device>")
    .argument(
      "<point>",
      "such as 802.SetOp; 804[2].SetCon picks among models, 803.StrSetCon[2] among repeats",
    )
    .argument("<value>", "a number in the point's real units, or an enum's name")
    .option("--timeout <seconds>", "how long to wait for the outcome", parseTimeout, 30)
    .option("--expires <span>", "do not write it after this long, such as 90s or 15m", span)
    .option("--issuer <name>", "who sends it, for the events (default: user@host)")
    .option("--json", "print { outcome, reason, raw }")
    .addHelpText(
      "after",
      examples(
        "set garage/battery 802.SetOp DISCONNECT",
        "set garage/battery 802.SoCRsvMin 20 --expires 15m",
      ),
    )
    .action(async (address: string, point: string, value: string, options: Options) => {
      const result = await new SunbridgeClient().set(address, point, value, {
        timeoutSeconds: options.timeout,
        expiresInSeconds: options.expires,
        issuer: options.issuer,
      });
      const { outcome, reason } = result;
      const said = printable(`${point} ${value}: ${outcome}${reason && `: ${reason.replace(/\.$/, "")}`}`);
      if (options.json) printJsonLine(result);
      if (outcome !== "applied") {
        const fix = outcome === "refused" && reason.includes("writable") ? WRITABLE_FIX : FIXES[outcome];
        throw new SunbridgeError(`COMMAND_${outcome.toUpperCase()}`, said, fix);
      }
      if (!options.json) print(said);
    });
}
