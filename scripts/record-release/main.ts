/** `npx tsx scripts/record-release/main.ts <built checkout>` writes test/released/<its version>/. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import ts from "typescript";
import { Checkout } from "./checkout.js";
import { heldBattery } from "./dispatch.js";
import { fromAfar } from "./remote.js";
import { commandsOf, configOf, EVERY_OPTION, type Manifest, packageOf, stackOf } from "./surface.js";
import { use } from "./use.js";

const [root] = process.argv.slice(2);
if (!root) throw new Error("Name a checkout of the release, in which `npm run build` has run");
const checkout = new Checkout(resolve(root));
const { version, exports } = checkout.load("./package.json") as Manifest;
const out = resolve(import.meta.dirname, "../../test/released", version);

/** The declarations that the entries reach, without comments or layout. */
function declarations(): object {
  const entries = Object.entries(exports).flatMap(([name, to]) =>
    typeof to === "string" ? [] : [[name, to.types] as const],
  );
  const roots = entries.map(([, file]) => join(checkout.root, file));
  const printer = ts.createPrinter({ removeComments: true });
  const files = ts
    .createProgram(roots, { module: ts.ModuleKind.NodeNext, types: [] })
    .getSourceFiles()
    .filter(({ fileName }) => fileName.startsWith(join(checkout.root, "dist")))
    .map(
      (file) =>
        [relative(checkout.root, file.fileName), printer.printFile(file).replace(/\s+/g, " ")] as const,
    );
  return { entries: Object.fromEntries(entries), ...Object.fromEntries(files) };
}

/** One line for each key. Descriptions are prose, which is free to change. */
function save(name: string, content: object): void {
  const recorded = `by scripts/record-release from ${version}. Do not edit.`;
  const bare = (key: string, value: unknown): unknown =>
    key === "description" && typeof value === "string" ? undefined : value;
  const lines = Object.entries({ recorded, ...content }).map(
    ([key, value]) => `${JSON.stringify(key)}:${JSON.stringify(value, bare)}`,
  );
  writeFileSync(join(out, `${name}.json`), `{\n${lines.join(",\n")}\n}\n`);
}

// Nothing here may reach the account that the shell is set up for.
for (const name of Object.keys(process.env))
  if (name.startsWith("AWS_")) Reflect.deleteProperty(process.env, name);
Object.assign(process.env, { AWS_EC2_METADATA_DISABLED: "true", CDK_DISABLE_CLI_TELEMETRY: "true" });
// It fails if the folder is there: what a release recorded is never replaced.
mkdirSync(out);
const scratch = mkdtempSync(join(tmpdir(), "sunbridge-"));
process.on("exit", (code) => {
  checkout.killStarted();
  for (const folder of code === 0 ? [scratch] : [scratch, out])
    rmSync(folder, { recursive: true, maxRetries: 5 });
});
save("types", declarations());
save("surface", {
  package: packageOf(checkout),
  commands: commandsOf(checkout, scratch),
  config: configOf(checkout, scratch),
  options: EVERY_OPTION,
  stack: stackOf(checkout, scratch, EVERY_OPTION),
});
for (const [name, content] of Object.entries(await use(checkout, scratch, out))) save(name, content);
save("dispatch", await heldBattery(checkout, scratch));
save("remote", fromAfar(checkout, scratch, version));
process.exit(0);
