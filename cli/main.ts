#!/usr/bin/env node
import type { Command } from "commander";
import { commands } from "./commands.js";
import { runProgram } from "./program.js";

await runProgram(
  commands,
  (name) => import(`./commands/${name}.js`) as Promise<{ define: (command: Command) => void }>,
);
