import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { fileName } from "../../common/node/file-name.js";
import { checkThingName } from "../../protocol/address.js";
import { examples, tell } from "../output.js";
import { requestForKey } from "../things/certificate.js";
import { thingFolder, writeWhole } from "../things/folder.js";
import { writeSigningKeys } from "../update/key.js";

function forUpdates(name: string, out: string): void {
  const [key, publicKey] = [join(out, `${name}.key`), join(out, `${name}.pub`)];
  const hadKey = existsSync(key);
  writeSigningKeys(key, publicKey);
  tell(`${hadKey ? "Kept" : "Wrote"} the key ${key}, which signs updates. Keep it off the controllers.`);
  tell(`Copy ${publicKey} to each controller, and add this to its config:`);
  tell(`  updateKey: ${name}.pub`);
}

export function define(command: Command): void {
  command
    .argument("<thing>", "a name for the controller, or with --updates for the key")
    .requiredOption("--out <folder>", "where to write the key and the request; a key already there is kept")
    .option("--updates", "make an operator's key pair for signing updates instead")
    .addHelpText("after", examples("keygen garage --out garage", "keygen fleet --out keys --updates"))
    .action(async (thing: string, { out, updates }: { out: string; updates?: boolean }) => {
      if (updates) return forUpdates(fileName(checkThingName(thing)), out);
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
