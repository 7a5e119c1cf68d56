import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { fileName } from "../../common/node/file-name.js";
import { checkThingName } from "../../protocol/address.js";
import { examples, tell } from "../output.js";
import { requestForKey } from "../things/certificate.js";
import { thingFolder, writeWhole } from "../things/folder.js";

export function define(command: Command): void {
  command
    .argument("<thing>", "a name for the controller")
    .requiredOption("--out <folder>", "where to write the key and the request; a key already there is kept")
    .addHelpText("after", examples("keygen garage --out garage"))
    .action(async (thing: string, { out }: { out: string }) => {
      const { key } = thingFolder(out, checkThingName(thing));
      const name = fileName(thing);
      const request = join(out, `${name}.csr`);
      const hadKey = existsSync(key);
      writeWhole(request, `${(await requestForKey(key, thing)).pem.trim()}\n`);
      tell(`${hadKey ? "Kept" : "Wrote"} the key ${key}, which stays here, and wrote ${request}.`);
      tell("Take the request to a machine with AWS credentials, and run:");
      tell(`  sunbridge provision ${thing} --source <url> --out ${name} --csr ${name}.csr`);
    });
}
