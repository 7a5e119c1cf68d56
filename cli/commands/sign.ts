import type { Command } from "commander";
import { examples, tell } from "../output.js";
import { writeWhole } from "../things/folder.js";
import { readSigningKey } from "../update/key.js";
import { addTerms, signArchive, signatureFile, type Terms } from "../update/signing.js";

export function define(command: Command): void {
  command.argument("<archive...>").requiredOption("--key <file>", "the private key for updates");
  addTerms(command)
    .addHelpText("after", examples("sign release/*.tar.gz --key keys/fleet.key"))
    .action(async (archives: string[], options: Terms & { key: string }) => {
      const key = readSigningKey(options.key);
      for (const path of archives) {
        const { signed, release } = await signArchive(path, key, options);
        writeWhole(signatureFile(path), `${JSON.stringify(signed)}\n`);
        tell(`Signed ${release.version} for ${release.platform}: ${signatureFile(path)}`);
      }
    });
}
