import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { filesIn, type Step } from "./step.js";

const everyStep = ["modules", "web", "lambdas", "template", "types", "schema", "archives"];

function fingerprint(paths: string[]): string {
  const hash = createHash("sha256");
  for (const file of filesIn(paths)) hash.update(file).update(readFileSync(file));
  return hash.digest("hex");
}

mkdirSync(".cache", { recursive: true });
const wanted = process.argv.slice(2);
for (const name of wanted.length > 0 ? wanted : everyStep) {
  const { step } = (await import(`./${name}.js`)) as { step: Step };
  const stamp = `.cache/${name}.built`;
  const inputs = fingerprint([...step.inputs, "package-lock.json", "scripts/build"]);
  if (existsSync(step.output) && existsSync(stamp) && readFileSync(stamp, "utf8") === inputs) continue;
  console.error(`Building ${name}`);
  rmSync(stamp, { force: true });
  await step.run();
  writeFileSync(stamp, inputs);
}
