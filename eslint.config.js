import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import ts from "typescript-eslint";

/** Which other folders each folder may import. */
const mayImport = {
  "shadow-sunspec": [],
  telemetry: ["shadow-sunspec"],
  device: ["shadow-sunspec", "telemetry"],
  client: ["shadow-sunspec", "telemetry"],
  lambda: ["shadow-sunspec", "telemetry", "client"],
  lib: ["telemetry"],
  local: ["shadow-sunspec"],
  web: ["shadow-sunspec", "telemetry"],
};
const folders = [...Object.keys(mayImport), "cli", "bench", "scripts", "test"];

const furtherLimits = {
  "shadow-sunspec": [{ regex: "^[^.]", message: "The format library imports nothing." }],
  telemetry: [{ regex: "^(?!\\.|zod)", message: "Mappings are pure." }],
  lib: [{ regex: "/telemetry/(?!names\\.js)", allowTypeImports: true, message: "Names and types only." }],
};

const layers = Object.entries(mayImport).map(([folder, allowed]) => {
  const barred = folders.filter((other) => other !== folder && !allowed.includes(other));
  const upward = {
    regex: `^(\\.\\./)+(${barred.join("|")})/`,
    message: `${folder}/ may import: ${allowed.join(", ") || "nothing"}.`,
  };
  return {
    files: [`${folder}/**`],
    rules: {
      "@typescript-eslint/no-restricted-imports": [
        "error",
        { patterns: [upward, ...(furtherLimits[folder] ?? [])] },
      ],
    },
  };
});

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
    files: ["shadow-sunspec/**", "telemetry/**"],
    rules: {
      "no-restricted-globals": ["error", "process", "Buffer", "fetch", "performance", "setTimeout"],
      "no-restricted-properties": ["error", { object: "Date", property: "now" }],
    },
  },
);
