import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { transformSync } from "esbuild";
import { afterAll, beforeAll, expect, it } from "vitest";
import { start } from "../support/processes.js";
import { rig } from "../support/rig.js";
import { openStandIn } from "../support/stand-in.js";

/** Inside the package, so that `sunbridge/client` resolves to the build as it does for a user. */
const FOLDER = ".cache/examples";

const examples = ["README.md", "docs/how-to/cloud-apps.md"]
  .filter(existsSync)
  .flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/^```ts\n(.*?)^```/gms)]
      .map(([, code], at) => ({ code, name: `${page.replace(/\W/g, "-")}-${at + 1}` }))
      .filter(({ code }) => /from "(sunbridge\/client|@aws-sdk\/)/.test(code)),
  );

let aws;
beforeAll(async () => {
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER, { recursive: true });
  aws = await openStandIn();
});
afterAll(() => aws.close());

it("the examples compile, and a misspelt point does not", async () => {
  const misspelt = `import type { Device } from "sunbridge/client";
    // @ts-expect-error
    export const charge = (device: Device) => device.model(802)?.fixed?.Soc;`;
  const files = [...examples, { name: "misspelt", code: misspelt }].map(({ name, code }) => {
    writeFileSync(`${FOLDER}/${name}.mts`, code);
    return `${FOLDER}/${name}.mts`;
  });
  const options =
    "--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node";
  const tsc = start(process.execPath, ["node_modules/typescript/bin/tsc", ...options.split(" "), ...files]);
  expect(await tsc.exited).toMatchObject({ code: 0, stdout: "" });
});

it.each(examples)("$name runs against a real agent", async ({ name, code }) => {
  const dispatches = code.includes("dispatch");
  const site = await rig(
    aws,
    dispatches
      ? { simulated: { inverter: true }, device: { dispatch: { maxChargeW: 2000, maxDischargeW: 2000 } } }
      : { device: { writable: ["802.SetOp", "802.SoCRsvMin"] } },
  );
  await site.start();
  await expect.poll(site.history).not.toEqual([]);
  const file = `${FOLDER}/${name}.mjs`;
  writeFileSync(file, transformSync(code.replaceAll("garage", site.thing), { loader: "ts" }).code);

  const example = start(process.execPath, [file], { env: aws.env });
  const watchesForever = code.includes(".watch(") && !code.includes(".close(");
  if (!watchesForever) expect(await example.exited).toMatchObject({ code: 0 });
  await expect.poll(() => example.stdout).toMatch(/\d/);
  expect(example.stdout).not.toMatch(/undefined|NaN/);
  if (/\.set\(|\.dispatch\(|updateThingShadow/.test(code)) expect(example.stdout).toContain("applied");
  if (code.includes("dispatchShared")) expect(example.stdout).toContain("1500 W of 1500 W accepted");
});
