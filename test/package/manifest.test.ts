import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { Command } from "commander";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { commands } from "../../cli/commands.js";
import { VERSION } from "../../protocol/version.js";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));

test("the version that the agent reports is the package's", () => {
  expect(VERSION).toBe(manifest.version);
});

test("the package depends on exactly what its shipped code imports", async () => {
  const folders = [
    "common",
    "shadow-sunspec",
    "protocol",
    "telemetry",
    "device",
    "client",
    "lib",
    "local",
    "cli",
  ];
  const { metafile } = await build({
    entryPoints: folders.map((folder) => `dist/${folder}/**/*.js`),
    outdir: "unused",
    format: "esm",
    write: false,
    metafile: true,
  });
  const imported = Object.values(metafile.outputs)
    .flatMap(({ imports }) => imports.map(({ path }) => path))
    .filter((path) => !path.startsWith(".") && !isBuiltin(path))
    .map((path) => /^(@[^/]+\/)?[^/]+/.exec(path)[0]);
  // The stand-in loads dynalite through `require`.
  const used = new Set([...imported, "dynalite"]);
  const { dependencies, optionalDependencies, peerDependencies } = manifest;
  const declared = Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies });
  expect([...used].sort()).toEqual(declared.sort());
});

test("the lockfile names no registry", () => {
  expect(readFileSync("package-lock.json", "utf8")).not.toContain('"resolved"');
});

test.each(Object.values(commands).flatMap(Object.keys))("the help of %s has an example", async (name) => {
  let help = "";
  const command = new Command(name).configureOutput({ writeOut: (text) => (help += text) });
  (await import(`../../cli/commands/${name}.ts`)).define(command);
  command.outputHelp();
  expect(help).toMatch(new RegExp(`Examples?:\n  sunbridge ${name}\\b`));
});
