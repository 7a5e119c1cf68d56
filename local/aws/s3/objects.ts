import { mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Folder } from "../folder/folder.js";

/** An S3 key may have `..` in it, which a path must not. */
export function objectPath(folder: Folder, bucket: string, key: string): string {
  const parts = key.split(/[/\\]/).map((part) => (/^\.+$/.test(part) ? part.replaceAll(".", "%2E") : part));
  return folder.path("s3", bucket, ...parts);
}

/** One object, as a file under `s3/<bucket>/`. */
export class StoredObject {
  private readonly path: string;

  constructor(
    private readonly folder: Folder,
    bucket: string,
    key: string,
  ) {
    this.path = objectPath(folder, bucket, key);
  }

  read(): { content: Buffer; modified: Date } | undefined {
    const stats = statSync(this.path, { throwIfNoEntry: false });
    return stats?.isFile() ? { content: readFileSync(this.path), modified: stats.mtime } : undefined;
  }

  write(content: Buffer): void {
    // Outside the bucket, where no key can name it.
    const draft = this.folder.path("s3-upload");
    writeFileSync(draft, content, { mode: 0o600 });
    mkdirSync(dirname(this.path), { recursive: true });
    renameSync(draft, this.path);
  }

  delete(): void {
    if (statSync(this.path, { throwIfNoEntry: false })?.isFile()) rmSync(this.path);
  }
}
