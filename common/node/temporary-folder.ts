import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { codeOf } from "../error.js";

/** A new folder that is removed when the process exits. */
export function temporaryFolder(prefix: string, tell: (message: string) => void): string {
  const folder = mkdtempSync(join(tmpdir(), prefix));
  process.on("exit", () => {
    try {
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    } catch (error) {
      // Windows cannot remove a file that a virus scanner, or a database, still has open.
      tell(`${folder} could not be removed (${codeOf(error)}). Delete it by hand.`);
    }
  });
  return folder;
}
