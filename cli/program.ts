import { Command, CommanderError } from "commander";
import { codeOf, messageOf, UsageError } from "../common/error.js";
import { VERSION } from "../protocol/version.js";
import { tell } from "./output.js";

export type Load = (name: string) => Promise<{ define: (command: Command) => void }>;

function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  tell(process.env.SUNBRIDGE_DEBUG && error instanceof Error ? String(error.stack) : messageOf(error));
  return error instanceof UsageError ? 2 : 1;
}

/** Parses the arguments, loads the one command that they name, runs it and exits. */
export async function runProgram(groups: Record<string, Record<string, string>>, load: Load): Promise<void> {
  // A reader that has had enough, such as `head`, is no failure.
  process.stdout.on("error", (error) => process.exit(codeOf(error) === "EPIPE" ? 0 : exitCodeFor(error)));
  process.on("uncaughtException", (error) => process.exit(exitCodeFor(error)));
  // The AWS SDK otherwise warns about Node 20 on every call.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";

  const program = new Command("sunbridge")
    .description("Puts a SunSpec battery into AWS IoT.")
    .version(VERSION)
    .showHelpAfterError("Add --help to see the options and an example.")
    .exitOverride();
  const [first, second] = process.argv.slice(2);
  const wanted = first === "help" ? second : first;
  let exitCode: typeof process.exitCode;
  try {
    for (const [heading, summaries] of Object.entries(groups)) {
      for (const [name, summary] of Object.entries(summaries)) {
        const command = program.command(name).description(summary).helpGroup(heading);
        if (name === wanted) (await load(name)).define(command);
      }
    }
    await program.parseAsync();
    exitCode = process.exitCode;
  } catch (error) {
    exitCode = exitCodeFor(error);
  }
  // Exit outright once the output is flushed: libraries hold sockets and native handles open.
  process.stdout.write("", () => process.stderr.write("", () => process.exit(exitCode)));
}
