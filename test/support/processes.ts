import { spawn, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { onTestFinished } from "vitest";

export const CLI = resolve("dist/cli/main.js");

export const installed = (program) => spawnSync("sh", ["-c", `command -v ${program}`]).status === 0;

/** A folder that is removed when the current test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "sunbridge-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Starts a program that is killed when the current test ends. `stdout` and `stderr` grow as it prints. */
export function start(program, args, { env = {}, cwd, input } = {}) {
  const child = spawn(program, args, { env: { ...process.env, ...env }, cwd });
  const running = { child, stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (running.stdout += chunk));
  child.stderr.on("data", (chunk) => (running.stderr += chunk));
  child.stdin.on("error", () => {}).end(input);
  running.exited = new Promise((done) =>
    child.on("close", (code) => done({ code, stdout: running.stdout, stderr: running.stderr })),
  );
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await running.exited;
  });
  return running;
}

export const startCli = (args, options) => start(process.execPath, [CLI, ...args], options);

/** Runs the built command line to its end: `{ code, stdout, stderr }`. */
export const runCli = (args, options) => startCli(args, options).exited;
