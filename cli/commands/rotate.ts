import { type Command, Option } from "commander";
import { Aws } from "../../client/aws/aws.js";
import { checkThingName } from "../../protocol/address.js";
import { examples, tell } from "../output.js";
import { thingFolder } from "../things/folder.js";
import { NOT_DISCONNECTED, revokeOthers, rotate } from "../things/rotate.js";

interface Options {
  out: string;
  csr?: string;
  revokeOld?: boolean;
}

export function define(command: Command): void {
  command
    .argument("<thing>")
    .requiredOption("--out <folder>", "the folder that provision wrote")
    .option("--csr <file>", "a signing request made on the controller, which keeps its key")
    .addOption(
      new Option("--revoke-old", "the second step: revoke every certificate but the folder's").conflicts(
        "csr",
      ),
    )
    .addHelpText("after", examples("rotate garage --out garage", "rotate garage --out garage --revoke-old"))
    .action(async (thing: string, { out, csr, revokeOld }: Options) => {
      const files = thingFolder(out, checkThingName(thing));
      if (revokeOld) {
        const { count, mayBeConnected } = await revokeOthers(new Aws(), thing, files);
        tell(
          `Revoked ${count} ${count === 1 ? "certificate" : "certificates"}. ${thing} now has only ${files.cert}.`,
        );
        if (mayBeConnected) tell(NOT_DISCONNECTED);
        return;
      }
      await rotate(new Aws(), thing, files, csr);
      tell(
        `Wrote ${csr === undefined ? `${files.key} and ` : ""}${files.cert}. The old certificate is still valid.`,
      );
      tell(`Once the controller has the new pair, run: sunbridge rotate ${thing} --out ${out} --revoke-old`);
    });
}
