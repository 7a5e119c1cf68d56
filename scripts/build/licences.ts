import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

function licenceOf(folder: string): string {
  const manifest = readFileSync(join(folder, "package.json"), "utf8");
  const { name, version, license } = JSON.parse(manifest) as Record<string, string>;
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))
    .map((file) => readFileSync(join(folder, file), "utf8").trim());
  const body = texts.join("\n\n") || "The package names its licence and holds no text of it.";
  return `${"=".repeat(80)}\n${name} ${version} (${license})\n\n${body}\n`;
}

/** The licence and notice texts of each package that one of these files belongs to. */
export function licencesOf(bundledFiles: string[]): string {
  const folders = bundledFiles.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []);
  return [...new Set(folders)].sort().map(licenceOf).join("\n");
}
