import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { promisify } from "node:util";
import { build, type Plugin } from "esbuild";
import { VERSION } from "../../protocol/version.js";
import { licencesOf } from "./licences.js";
import { SCHEMA_FILES } from "./schema.js";
import { PROFILES, PURE, type Step } from "./step.js";

const MAX_BYTES = 10_000_000;
const STAGE = ".cache/archives";
const COMMON = `${STAGE}/common`;

/** `sdk` names the AWS device SDK's binary, and `serial` matches those of serialport. */
const PLATFORMS: Record<string, { sdk?: string; serial: RegExp }> = {
  "linux-x64": { sdk: "linux-x64-glibc", serial: /^linux-x64\/.*glibc/ },
  "linux-x64-musl": { sdk: "linux-x64-musl", serial: /^linux-x64\/.*musl/ },
  "linux-arm64": { sdk: "linux-arm64-glibc", serial: /^linux-arm64\/.*glibc/ },
  "linux-arm64-musl": { sdk: "linux-arm64-musl", serial: /^linux-arm64\/.*musl/ },
  "linux-arm": { serial: /^linux-arm\// },
};

const COMMONJS_NAMES = `import { createRequire as requireFrom } from "node:module";
const require = requireFrom(import.meta.url), __dirname = import.meta.dirname;`;

const LAUNCHER = `#!/usr/bin/env node
import "./lib/js/controller.js";
`;

/** In a split bundle, `import()` of a CommonJS package gives only its default export. */
const namedSerialPort: Plugin = {
  name: "named-serialport",
  setup(bundler) {
    bundler.onResolve({ filter: /^serialport$/ }, ({ path, kind }) =>
      kind === "dynamic-import" ? { path, namespace: "named" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "named" }, () => ({
      contents: 'export { SerialPort } from "serialport";',
      resolveDir: ".",
    }));
  },
};

/** The AWS device SDK's index loads a client for each of its services. The agent uses only the MQTT connection. */
const withoutServiceClients: Plugin = {
  name: "without-service-clients",
  setup(bundler) {
    bundler.onResolve(
      { filter: /^\.\/(greengrass|eventstream_rpc|iot(identity|jobs|shadow)\/)/ },
      ({ path, importer }) =>
        /aws-iot-device-sdk-v2.dist.index\.js$/.test(importer) ? { path, namespace: "unused" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "" }));
  },
};

async function stageCommon(): Promise<void> {
  const { metafile } = await build({
    entryPoints: ["cli/controller.ts"],
    // From here, the SDK looks for its binary in ../../bin, and serialport for its own in ../prebuilds.
    outdir: `${COMMON}/lib/js`,
    bundle: true,
    // Each command, MQTT client and optional feature is still loaded only when it is used.
    splitting: true,
    minifyWhitespace: true,
    minifySyntax: true,
    legalComments: "none",
    platform: "node",
    format: "esm",
    target: "node20",
    banner: { js: COMMONJS_NAMES },
    plugins: [namedSerialPort, withoutServiceClients],
    metafile: true,
  });
  writeFileSync(`${COMMON}/sunbridge`, LAUNCHER, { mode: 0o755 });
  writeFileSync(`${COMMON}/THIRD-PARTY-LICENSES`, licencesOf(Object.keys(metafile.inputs)));
  for (const file of ["LICENSE", "NOTICE", ...Object.values(SCHEMA_FILES)])
    cpSync(file, join(COMMON, basename(file)));
  cpSync(PROFILES, `${COMMON}/lib/js/${basename(PROFILES)}`, { recursive: true });
}

async function pack(platform: string, { sdk, serial }: (typeof PLATFORMS)[string]): Promise<void> {
  const name = `sunbridge-agent-${VERSION}-${platform}`;
  const folder = join(STAGE, name);
  cpSync(COMMON, folder, { recursive: true });
  const manifest = { name: "sunbridge-agent", version: VERSION, platform, private: true, type: "module" };
  writeFileSync(`${folder}/package.json`, `${JSON.stringify(manifest, null, 2)}\n`);
  if (sdk) cpSync(`node_modules/aws-crt/dist/bin/${sdk}`, `${folder}/bin/${sdk}`, { recursive: true });
  const prebuilds = "node_modules/@serialport/bindings-cpp/prebuilds";
  const binaries = readdirSync(prebuilds, { recursive: true, encoding: "utf8" }).filter((file) =>
    serial.test(file.replaceAll("\\", "/")),
  );
  if (binaries.length === 0) throw new Error(`serialport has no binary for ${platform}`);
  for (const file of binaries) cpSync(join(prebuilds, file), join(folder, "lib/prebuilds", file));

  const archive = `release/${name}.tar.gz`;
  // The variable keeps macOS's tar from adding its own metadata files.
  const env = { ...process.env, COPYFILE_DISABLE: "1" };
  await promisify(execFile)("tar", ["-czf", archive, "-C", STAGE, name], { env });
  if (statSync(archive).size > MAX_BYTES) throw new Error(`${archive} is over ${MAX_BYTES} bytes`);
}

/** The controller's commands for each platform, needing only Node. */
export const step: Step = {
  inputs: [...PURE, "device", "client", "cli", "LICENSE", "NOTICE"],
  output: `release/sunbridge-agent-${VERSION}-linux-x64.tar.gz`,
  after: ["schema"],
  async run() {
    for (const folder of [STAGE, "release"]) rmSync(folder, { recursive: true, force: true });
    mkdirSync("release");
    await stageCommon();
    await Promise.all(Object.entries(PLATFORMS).map(([platform, binaries]) => pack(platform, binaries)));
    rmSync(STAGE, { recursive: true });
  },
};
