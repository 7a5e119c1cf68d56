import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export async function until<Value>(find: () => Value | Promise<Value>): Promise<NonNullable<Value>> {
  for (const end = Date.now() + 60_000; Date.now() < end; await sleep(50)) {
    const found = await find();
    if (found) return found;
  }
  throw new Error(`Gave up waiting for ${find.toString()}`);
}

/** A built checkout of Sunbridge. */
export class Checkout {
  private readonly started: ChildProcess[] = [];

  constructor(readonly root: string) {}

  /** An export, such as `sunbridge/client`, or a file, such as `./package.json`. */
  load(name: string): unknown {
    return createRequire(resolve(this.root, "package.json"))(name);
  }

  run(...args: string[]): string {
    return execFileSync(process.execPath, [join(this.root, "dist/cli/main.js"), ...args]).toString();
  }

  start(...args: string[]): {
    output: () => string;
    type: (line: string) => void;
    stop: () => Promise<unknown>;
  } {
    const child = spawn(process.execPath, [join(this.root, "dist/cli/main.js"), ...args], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    this.started.push(child);
    let output = "";
    child.stdout.on("data", (chunk) => (output += String(chunk)));
    return {
      output: () => output,
      type: (line) => child.stdin.write(`${line}\n`),
      stop() {
        child.kill();
        return once(child, "close");
      },
    };
  }

  killStarted(): void {
    for (const child of this.started) child.kill("SIGKILL");
  }
}
