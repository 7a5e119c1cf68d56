import { createInterface } from "node:readline";
import { messageOf } from "../../common/error.js";
import { printable } from "../../common/text.js";
import { isForeground } from "../../local/simulator/foreground.js";
import { tell } from "../output.js";

interface Simulation {
  advance: (seconds: number) => void;
  obey: (line: string) => void | Promise<void>;
}

/** Runs a simulation in real time, and passes it what is typed. */
export async function runUntil(
  stopped: Promise<unknown>,
  what: string,
  simulation: Simulation,
): Promise<void> {
  async function follow(line: string): Promise<void> {
    if (line.trim() === "") return;
    try {
      await simulation.obey(line);
      tell(`Done: ${printable(line.trim())}`);
    } catch (error) {
      tell(messageOf(error));
    }
  }

  tell(`Simulating ${what}. Press Ctrl-C to stop; --help lists what you can type.`);
  // Reading a terminal from a background job would stop the process, and with it the server.
  if (!process.stdin.isTTY || isForeground()) {
    let typed = Promise.resolve();
    createInterface({ input: process.stdin })
      .on("error", () => undefined)
      .on("line", (line) => void (typed = typed.then(() => follow(line))));
  }
  const clock = setInterval(() => simulation.advance(1), 1000);
  await stopped;
  clearInterval(clock);
}
