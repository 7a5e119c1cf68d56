import { spawnSync } from "node:child_process";
import { chmodSync, chownSync, existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { codeOf, SunbridgeError } from "../../common/error.js";
import { replaceFile } from "../../common/node/replace-file.js";

/** Only root can give files away, so an image made by anyone else gets the modes alone. */
function permit(file: string, mode: number, group = 0): void {
  if (process.getuid?.() === 0) chownSync(file, 0, group);
  chmodSync(file, mode);
}

/** The system being installed to: this machine, or an image's folder. Paths are as that system sees them. */
export class System {
  readonly root: string;

  constructor(root = "/") {
    this.root = resolve(root);
  }

  get isLive(): boolean {
    return this.root === "/";
  }

  /** Where a path of that system is on this one. */
  at(path: string): string {
    return join(this.root, path);
  }

  read(path: string): Buffer | undefined {
    return existsSync(this.at(path)) ? readFileSync(this.at(path)) : undefined;
  }

  /** Replaces a file whole. */
  write(path: string, content: string | Buffer, mode: number, group?: number): void {
    replaceFile(this.at(path), content, { mode, prepare: (draft) => permit(draft, mode, group) });
  }

  permit(path: string, mode: number, group?: number): void {
    permit(this.at(path), mode, group);
  }

  groupId(name: string): number | undefined {
    const id = new RegExp(`^${name}:[^:]*:(\\d+):`, "m").exec(String(this.read("/etc/group") ?? ""))?.[1];
    return id === undefined ? undefined : Number(id);
  }

  /** Runs one of systemd's programs on that system. */
  run(program: string, args: string[], fix: string): void {
    const rooted = this.isLive ? args : [`--root=${this.root}`, ...args];
    const { error, status, stderr } = spawnSync(program, rooted, { encoding: "utf8" });
    if (status === 0) return;
    const why =
      codeOf(error) === "ENOENT" ? "it is not installed" : (error?.message ?? stderr.trim().split("\n")[0]);
    throw new SunbridgeError("INSTALL_FAILED", `${[program, ...rooted].join(" ")} failed: ${why}`, fix);
  }
}
