import { execFileSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { create } from "tar";
import { archiveOf } from "../support/archive.js";

export const PLATFORM = `linux-${process.arch}`;

/** An operator with a key pair, who makes later releases out of the built one. */
export function sharedOperator() {
  const operator = {
    folder: "",
    at: (...names) => join(operator.folder, ...names),
    keyPair(name) {
      const { privateKey, publicKey } = generateKeyPairSync("ed25519");
      writeFileSync(operator.at(`${name}.key`), privateKey.export({ type: "pkcs8", format: "pem" }));
      writeFileSync(operator.at(`${name}.pub`), publicKey.export({ type: "spki", format: "pem" }));
    },
    /** The built agent under another version. `first` is code that runs before it. */
    release(version, first = "") {
      const manifest = JSON.parse(readFileSync(operator.at("built/package.json"), "utf8"));
      writeFileSync(operator.at("built/package.json"), JSON.stringify({ ...manifest, version }));
      writeFileSync(operator.at("built/sunbridge"), `${first}\nawait import("./lib/js/controller.js");\n`);
      return pack("built", version);
    },
    /** A release that is nothing but this script. */
    script(version, script, platform = PLATFORM) {
      mkdirSync(operator.at("script"), { recursive: true });
      writeFileSync(
        operator.at("script/package.json"),
        JSON.stringify({ version, platform, type: "module" }),
      );
      writeFileSync(operator.at("script/sunbridge"), script);
      return pack("script", `${version}-${platform}`);
    },
  };
  function pack(folder, name) {
    const file = operator.at(`${name}.tar.gz`);
    create({ file, cwd: operator.folder, gzip: { level: 1 }, sync: true }, [folder]);
    return file;
  }
  beforeAll(() => {
    operator.folder = mkdtempSync(join(tmpdir(), "sunbridge-"));
    for (const name of ["fleet", "other"]) operator.keyPair(name);
    for (const name of ["built", "installed"]) {
      mkdirSync(operator.at(name));
      execFileSync("tar", ["-xzf", archiveOf(PLATFORM), "-C", operator.at(name), "--strip-components=1"]);
    }
  });
  afterAll(() => rmSync(operator.folder, { recursive: true, force: true }));
  return operator;
}
