import { realpathSync } from "node:fs";
import type { Command } from "commander";
import { codeOf, messageOf, SunbridgeError, UsageError } from "../../common/error.js";
import { VERSION } from "../../protocol/version.js";
import { examples, tell } from "../output.js";
import { install } from "../service/install.js";
import { System } from "../service/system.js";
import { CONFIG_FILE, CONFIG_FOLDER } from "../service/unit.js";

async function run({ root, ...options }: { config?: string; root?: string; node: string }): Promise<void> {
  // An unset shell variable must not turn an image build into an install on this machine.
  if (root === "") throw new UsageError("ROOT_INVALID", "--root is empty", "Give the image's folder");
  const system = new System(root);
  const script = realpathSync(process.argv[1] ?? "");
  await install(system, { ...options, script, say: tell }).catch((cause: unknown) => {
    if (cause instanceof SunbridgeError || !codeOf(cause)) throw cause;
    const fix = "Check that the disk is writable and has room, and run this again";
    throw new SunbridgeError("INSTALL_FAILED", messageOf(cause), fix, { cause });
  });
  if (system.isLive)
    tell(`Sunbridge ${VERSION} is running. Check it: sudo sunbridge doctor --config ${CONFIG_FILE}`);
  else tell(`Sunbridge ${VERSION} is installed in ${system.root}, and starts when that system boots.`);
}

export function define(command: Command): void {
  command
    .option("--config <file>", `a config to copy, with its files, to ${CONFIG_FOLDER}; leave out to upgrade`)
    .option("--root <folder>", "install into an image's folder, and start nothing")
    .option("--node <path>", "the Node that the service runs", process.execPath)
    .addHelpText(
      "after",
      examples(
        "install --config garage/agent.yaml",
        "install --config garage/agent.yaml --root image --node /usr/bin/node",
      ),
    )
    .action(run);
}
