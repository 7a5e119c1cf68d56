import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { filesIn, type Step } from "./step.js";

const everyStep = ["modules", "web", "lambdas", "template", "types", "schema", "archives"];

function fingerprint(paths: string[]): string {
  const hash = createHash("sha256");
  for (const file of filesIn(paths)) hash.update(file).update(readFileSync(file));
  return hash.digest("hex");
}

const started = new Map<string, Promise<void>>();

async function run(name: string): Promise<void> {
  const { step } = (await import(`./${name}.js`)) as { step: Step };
  await build(step.after ?? []);
  const stamp = `.cache/${name}.built`;
  const inputs = fingerprint([...step.inputs, "package-lock.json", "scripts/build"]);
  if (existsSync(step.output) && existsSync(stamp) && readFileSync(stamp, "utf8") === inputs) return;
  console.error(`Building ${name}`);
  rmSync(stamp, { force: true });
  await step.run();
  writeFileSync(stamp, inputs);
}

/** Runs each step once, side by side where they can. */
async function build(names: string[]): Promise<void> {
  for (const name of names) if (!started.has(name)) started.set(name, run(name));
  await Promise.all(names.flatMap((name) => started.get(name) ?? []));
}

mkdirSync(".cache", { recursive: true });
const wanted = process.argv.slice(2);
await build(wanted.length > 0 ? wanted : everyStep);
