import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { codeOf, messageOf, SunbridgeError, UsageError } from "../../../common/error.js";
import { member, parseJson } from "../../../common/json.js";
import { refuseNewer } from "../../../common/newer-format.js";
import { fileName } from "../../../common/node/file-name.js";
import { replaceFile } from "../../../common/node/replace-file.js";
import { Port } from "./port.js";

/** The version of everything in the folder. */
const FORMAT = 1;
const PORT_NAMES = ["aws", "mqtt", "api"] as const;
type PortName = (typeof PORT_NAMES)[number];

const manifestSchema = z.object({
  format: z.literal(FORMAT),
  secret: z.string(),
  ports: z.record(z.enum(PORT_NAMES), z.int().min(1).max(65535)),
  /** The process that has the folder. It only words an error: holding the ports is the lock. */
  pid: z.int().positive().optional(),
});
type Manifest = z.infer<typeof manifestSchema>;

export interface Folder {
  path(...parts: string[]): string;
  /** What every credential is derived from. */
  secret: string;
  ports: Record<PortName, Port>;
  release(): Promise<void>;
}

function readManifest(path: string): Manifest | undefined {
  if (!existsSync(path)) return undefined;
  const found = parseJson(readFileSync(path, "utf8").trim());
  const fix = "Upgrade Sunbridge, or use a new folder";
  refuseNewer(path, member(found, "format"), FORMAT, { code: "STAND_IN_FORMAT", fix });
  const { data, error } = manifestSchema.safeParse(found);
  if (data) return data;
  const field = error.issues[0]?.path.join(".");
  const problem = field ? `${path} has a wrong or missing ${field}` : `${path} is not a JSON object in UTF-8`;
  throw new SunbridgeError(
    "STAND_IN_DAMAGED",
    problem,
    "Correct it, or delete it to get new ports and credentials",
  );
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

const inUse = (dir: string, by: string): SunbridgeError =>
  new SunbridgeError("STAND_IN_RUNNING", `${by} is using ${dir}`, "Stop it, or use another folder");

async function reopenPort(dir: string, { ports, pid }: Manifest, name: PortName): Promise<Port> {
  const port = await Port.open(ports[name]);
  if (port) return port;
  if (pid && isRunning(pid)) throw inUse(dir, `another stand-in (process ${pid})`);
  const problem = `another program has port ${ports[name]}, which this stand-in keeps`;
  const fix = `Stop that program, or change the port in ${join(dir, "stand-in.json")}`;
  throw new SunbridgeError("STAND_IN_PORT_TAKEN", problem, fix);
}

async function claim(dir: string, opened: Port[]): Promise<Folder> {
  const manifestPath = join(dir, "stand-in.json");
  mkdirSync(dir, { recursive: true });
  const kept = readManifest(manifestPath);
  for (const name of PORT_NAMES) opened.push(await (kept ? reopenPort(dir, kept, name) : Port.openAny()));
  const [aws, mqtt, api] = opened as [Port, Port, Port];
  const manifest: Manifest = {
    format: FORMAT,
    secret: kept?.secret ?? randomBytes(24).toString("hex"),
    ports: { aws: aws.number, mqtt: mqtt.number, api: api.number },
  };
  const claimed = JSON.stringify({ ...manifest, pid: process.pid }, null, 2);
  if (kept) replaceFile(manifestPath, claimed);
  else writeFileSync(manifestPath, claimed, { flag: "wx", mode: 0o600 });
  rmSync(join(dir, "env"), { force: true });
  return {
    path: (...parts) => join(dir, ...parts.map(fileName)),
    secret: manifest.secret,
    ports: { aws, mqtt, api },
    async release() {
      if (existsSync(manifestPath)) replaceFile(manifestPath, JSON.stringify(manifest, null, 2));
      await Promise.all(opened.map((port) => port.close()));
    },
  };
}

/** Takes the folder and its ports for this process, making both if need be. */
export async function openFolder(dir: string): Promise<Folder> {
  const opened: Port[] = [];
  try {
    return await claim(resolve(dir), opened);
  } catch (cause) {
    await Promise.all(opened.map((port) => port.close()));
    if (cause instanceof SunbridgeError) throw cause;
    if (codeOf(cause) === "EEXIST" && opened.length > 0) throw inUse(resolve(dir), "another stand-in");
    const problem = `cannot use ${dir} as the stand-in's folder (${messageOf(cause)})`;
    throw new UsageError("STAND_IN_FOLDER", problem, "Name a folder that you can write to", { cause });
  }
}
