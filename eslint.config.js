import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import ts from "typescript-eslint";

const PURE = ["common", "shadow-sunspec", "protocol", "telemetry"];

/** Which other folders each folder may import. A pure folder may import those before it. */
const mayImport = {
  ...Object.fromEntries(PURE.map((folder, at) => [folder, PURE.slice(0, at)])),
  device: PURE,
  client: PURE,
  lambda: [...PURE, "client"],
  lib: ["common", "protocol"],
  local: ["common", "shadow-sunspec"],
  web: PURE,
};
const folders = [...Object.keys(mayImport), "cli", "bench", "scripts", "test"];

const noNode = { regex: "/common/node/|^\\./node/", message: "This code also runs in a browser." };
const onlyZod = { regex: "^(?!\\.|zod)", message: "Pure code imports no package but zod." };
const furtherLimits = {
  common: [noNode, { regex: "^[^.]", allowTypeImports: true, message: "The format library builds on this." }],
  "shadow-sunspec": [noNode, { regex: "^[^.]", message: "The format library imports no package." }],
  protocol: [noNode, onlyZod],
  telemetry: [noNode, onlyZod],
  web: [noNode],
};

const restrict = (folder, patterns) => ({
  files: [`${folder}/**`],
  ignores: ["common/node/**"],
  rules: { "@typescript-eslint/no-restricted-imports": ["error", { patterns }] },
});

function limitsOf(folder) {
  const allowed = mayImport[folder];
  const barred = folders.filter((other) => other !== folder && !allowed.includes(other));
  const message = `${folder}/ may import: ${allowed.join(", ") || "nothing"}.`;
  return [{ regex: `^(\\.\\./)+(${barred.join("|")})/`, message }, ...(furtherLimits[folder] ?? [])];
}

/** Inside the agent, a folder may import only those before it, and `config/`. */
const AGENT = ["host", "cloud", "spool", "report", "sources", "document", "control", "service"];

const anySource = {
  regex: "/sources/(?!source\\.js)",
  message: "Out here, a device is only a DocumentSource.",
};

const layers = [
  ...Object.keys(mayImport).map((folder) => restrict(folder, limitsOf(folder))),
  ...AGENT.slice(0, -1).map((folder, at) => {
    const later = [
      ...AGENT.slice(at + 1).map((name) => `${name}/`),
      "jobs/",
      "doctor/",
      "agent\\.",
      "polled-devices?\\.",
    ];
    const message = `The agent's folders build on each other in this order: ${AGENT.join(", ")}.`;
    return restrict(`device/${folder}`, [
      ...limitsOf("device"),
      anySource,
      { regex: `^(\\.\\./)+(${later.join("|")})`, message },
    ]);
  }),
];

export default defineConfig(
  { ignores: ["dist", "cdk.out", "release", ".cache"] },
  js.configs.recommended,
  ts.configs.strict,
  { rules: { "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }] } },
  {
    files: ["*/**/*.{ts,tsx}"],
    ignores: ["test/**"],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  layers,
  {
    files: PURE.map((folder) => `${folder}/**`),
    ignores: ["common/node/**"],
    rules: {
      "no-restricted-globals": ["error", "process", "Buffer", "fetch", "performance", "setTimeout"],
      "no-restricted-properties": ["error", { object: "Date", property: "now" }],
    },
  },
);
