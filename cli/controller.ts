/** The entry of the controller's archive. Its imports are spelt out so that the bundle holds only these commands. */
import { commands } from "./commands.js";
import { type Load, runProgram } from "./program.js";

const loaders = {
  read: () => import("./commands/read.js"),
  scan: () => import("./commands/scan.js"),
  agent: () => import("./commands/agent.js"),
  doctor: () => import("./doctor/on-controller.js"),
  install: () => import("./commands/install.js"),
  keygen: () => import("./commands/keygen.js"),
};
const summaries = Object.values(commands)
  .flatMap((group) => Object.entries(group))
  .filter(([name]) => name in loaders);
const load: Load = (name) => loaders[name as keyof typeof loaders]();

await runProgram({ "Commands:": Object.fromEntries(summaries) }, load);
