/** Installs the package into an empty folder, as a user would, and uses it. `--git` installs HEAD from a git URL. */
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { buildSync } from "esbuild";
import { messageOf } from "../../common/error.js";
import { CDK_APP, IMPORT_ALL, TYPED_USE } from "./consumers.js";

const STEP_TIMEOUT_MS = 300_000;
const scratch = mkdtempSync(join(tmpdir(), "sunbridge-package-"));
const app = join(scratch, "app");
const installed = (path: string): string => join(app, "node_modules", path);

function run(program: string, args: string[], cwd = app): string {
  const env = { ...process.env, AWS_EC2_METADATA_DISABLED: "true", CDK_DISABLE_CLI_TELEMETRY: "true" };
  const { status, stdout, stderr } = spawnSync(program, args, {
    cwd,
    env,
    encoding: "utf8",
    timeout: STEP_TIMEOUT_MS,
  });
  if (status !== 0) throw new Error(`${program} ${args.join(" ")} failed:\n${stdout}${stderr}`);
  return stdout;
}

const tsc = (options: string): string =>
  run("node", [
    resolve("node_modules/typescript/bin/tsc"),
    ...`--strict --target es2022 ${options}`.split(" "),
  ]);

/** Stands in for the user's own install of a package, which would only take longer. */
function borrow(name: string): void {
  if (existsSync(installed(name))) return;
  mkdirSync(dirname(installed(name)), { recursive: true });
  symlinkSync(resolve("node_modules", name), installed(name));
}

function source(): string {
  if (process.argv.includes("--git"))
    return `git+${pathToFileURL(".").href}#${run("git", ["rev-parse", "HEAD"], ".").trim()}`;
  run("npm", ["pack", "--pack-destination", scratch], ".");
  return join(scratch, readdirSync(scratch).find((name) => name.endsWith(".tgz")) ?? "");
}

const checks: Record<string, () => void> = {
  "it installs, without CDK"() {
    const from = source();
    mkdirSync(app);
    writeFileSync(join(app, "package.json"), "{}");
    run("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", from]);
    assert.deepEqual(["aws-cdk", "aws-cdk-lib", "constructs"].map(installed).filter(existsSync), []);
    for (const schema of ["agent-config.schema.json", "profile.schema.json"])
      assert.ok(existsSync(installed(`sunbridge/dist/${schema}`)), `${schema} is missing`);
  },
  "the built-in profiles load"() {
    // A search reads every built-in file, and this dump fits none.
    writeFileSync(join(app, "dump.json"), '{ "blocks": [{ "address": 9, "registers": [0] }] }');
    const { stderr } = spawnSync(installed(".bin/sunbridge"), ["scan", "dump.json"], {
      cwd: app,
      encoding: "utf8",
    });
    assert.match(stderr, /No built-in profile fits/);
  },
  "the demo shows telemetry"() {
    const [first = ""] = run(installed(".bin/sunbridge"), ["demo", "--json", "--seconds", "5"]).split("\n");
    assert.match(first, /"battery"/);
  },
  "the exports import, and the format library pulls in nothing"() {
    run("node", ["--input-type=module", "--eval", IMPORT_ALL]);
    const stdin = { contents: 'export * from "sunbridge/shadow-sunspec"', resolveDir: app };
    const { inputs } = buildSync({
      stdin,
      bundle: true,
      write: false,
      metafile: true,
      platform: "neutral",
    }).metafile;
    const isOwn = (file: string): boolean =>
      file === "<stdin>" || /sunbridge\/dist\/(shadow-sunspec|common)\//.test(file);
    assert.deepEqual(
      Object.keys(inputs).filter((file) => !isOwn(file)),
      [],
    );
  },
  "the exports have types, for Node and for bundlers"() {
    borrow("@types/node");
    writeFileSync(join(app, "use.mts"), TYPED_USE);
    tsc("--noEmit --types node --module nodenext use.mts");
    tsc("--noEmit --skipLibCheck --module esnext --moduleResolution bundler use.mts");
  },
  "someone else's CommonJS CDK app synthesizes, with no help from require(esm)"() {
    for (const name of ["aws-cdk-lib", "constructs"]) borrow(name);
    writeFileSync(join(app, "cdk.cts"), CDK_APP);
    tsc("--skipLibCheck --types node --module nodenext cdk.cts");
    // As under Jest, whose `require` cannot load an ES module.
    run("node", ["--no-experimental-require-module", "cdk.cjs"]);
    assert.match(readFileSync(join(app, "cdk.out/Theirs.template.json"), "utf8"), /AWS::IoT::TopicRule/);
  },
};

try {
  for (const [name, check] of Object.entries(checks)) {
    const startedAt = performance.now();
    check();
    console.log(`ok  ${name} (${Math.round((performance.now() - startedAt) / 1000)} s)`);
  }
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
