import {
  closeSync,
  createReadStream,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { Parser, type ReadEntry } from "tar";
import { messageOf, UsageError } from "../../../common/error.js";

export const MAX_ARCHIVE_BYTES = 32e6;
const MAX_UNPACKED_BYTES = 96e6;
const MAX_ENTRIES = 2000;

export const invalidArchive = (archive: string, why: string): UsageError =>
  new UsageError(
    "ARCHIVE_INVALID",
    `${archive} is not an agent's archive: ${why}`,
    "Give a release/sunbridge-agent-<version>-<platform>.tar.gz, or pack its one folder again with `tar -czf`",
  );

/** Calls `take` with each file, by its path below the archive's top folder. Refuses links and paths that lead out. */
export async function readArchive(
  archive: string,
  take: (path: string, content: Buffer) => void,
): Promise<void> {
  const input = createReadStream(archive);
  let [entries, bytes] = [0, 0];
  let top: string | undefined;
  await new Promise<void>((resolve, reject) => {
    let isRefused = false;
    function refuse(why: string): void {
      isRefused = true;
      reject(invalidArchive(archive, why));
    }
    function onReadEntry(entry: ReadEntry): void {
      const steps = entry.path.replace(/^\.\/|\/$/g, "").split("/");
      if (++entries > MAX_ENTRIES) return refuse(`it has over ${MAX_ENTRIES} entries`);
      if ((bytes += entry.size) > MAX_UNPACKED_BYTES)
        return refuse(`it unpacks to over ${MAX_UNPACKED_BYTES / 1e6} MB`);
      if (entry.type === "Directory") return void entry.resume();
      if (entry.type !== "File") return refuse(`${entry.path} is not a plain file`);
      top ??= steps[0];
      if (steps.length < 2 || steps[0] !== top || steps.some((step) => /^\.{0,2}$/.test(step)))
        return refuse(`${entry.path} is outside its folder`);
      const pieces: Buffer[] = [];
      entry.on("end", () => {
        try {
          if (!isRefused) take(steps.slice(1).join("/"), Buffer.concat(pieces));
        } catch (error) {
          reject(error instanceof Error ? error : new Error(String(error)));
        }
      });
      entry.on("data", (piece) => pieces.push(piece));
    }
    const parser = new Parser({ strict: true, onReadEntry });
    const onError = (error: unknown): void => refuse(messageOf(error));
    input.on("error", onError).pipe(parser.on("error", onError).on("end", resolve));
  }).finally(() => input.destroy());
}

/** Replaces the folder, and resolves once all of it would outlast a power cut. */
export async function unpack(archive: string, folder: string): Promise<void> {
  rmSync(folder, { recursive: true, force: true });
  await readArchive(archive, (path, content) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content, { flag: "wx", flush: true });
  });
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" });
  for (const inner of new Set(paths.map((path) => dirname(join(folder, path))))) {
    const handle = openSync(inner, "r");
    fsyncSync(handle);
    closeSync(handle);
  }
}
