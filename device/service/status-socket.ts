/** How a running agent is found and asked. It answers each connection with one JSON document. */
import { createHash } from "node:crypto";
import { once } from "node:events";
import { closeSync, mkdirSync, openSync, rmSync } from "node:fs";
import { connect, createServer, type Server } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { codeOf, messageOf, SunbridgeError } from "../../common/error.js";
import { parseObject } from "../../common/json.js";
import type { AgentStatus } from "../agent.js";
import type { AgentConfig } from "../config/schema.js";
import type { Log } from "../host/log.js";

const FORMAT = 1;
const SOCKET = "agent.sock";
/** The system silently cuts a longer socket path short. */
const MAX_PATH_BYTES = 103;
const ANSWER_MS = 5000;

export interface AgentReport extends AgentStatus {
  pid: number;
  /** The `fingerprint` of the config that it was started with. */
  config: string;
  stuck: string[];
}

/** `silent` is an agent that holds the socket but gives no answer that this release can read. */
export type Found = AgentReport | "silent" | undefined;

const withoutPasswords = (key: string, value: unknown): unknown => (key === "password" ? undefined : value);

/** Any local user can see it, so it gives no password away, even to guessing. */
export const fingerprint = (value: unknown): string =>
  createHash("sha256").update(JSON.stringify(value, withoutPasswords)).digest("hex").slice(0, 32);

/** A name in Linux's abstract namespace, which finds a thing's agent whatever its `stateDir` is or allows. */
const thingAddress = ({ thing, endpoint }: AgentConfig): string | undefined =>
  process.platform === "linux"
    ? `\0sunbridge-${fingerprint([thing, endpoint.host, endpoint.port])}`
    : undefined;

function folderAddress(folder: string): { path: string; release: () => void } {
  const path = join(folder, SOCKET);
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return { path, release: () => undefined };
  const handle = openSync(folder, "r");
  return { path: `/proc/self/fd/${handle}/${SOCKET}`, release: () => closeSync(handle) };
}

async function ask(path: string): Promise<Found> {
  const socket = connect({ path, signal: AbortSignal.timeout(ANSWER_MS) });
  try {
    await once(socket, "connect");
  } catch (error) {
    // EAGAIN is a full backlog: something listens, and has long stopped accepting.
    return codeOf(error) === "EAGAIN" ? "silent" : undefined;
  }
  const answer = parseObject(await text(socket).catch(() => ""));
  return answer && answer.format === FORMAT ? (answer as unknown as AgentReport) : "silent";
}

/** The agent that uses this state folder, if any. */
export async function agentIn(folder: string): Promise<Found> {
  try {
    const { path, release } = folderAddress(folder);
    return await ask(path).finally(release);
  } catch {
    return undefined;
  }
}

/** The agent on this machine that runs as the config's thing, if any. */
export async function findAgent(config: AgentConfig): Promise<Found> {
  const inFolder = await agentIn(config.stateDir);
  if (inFolder === "silent" || inFolder?.thing === config.thing) return inFolder;
  const address = thingAddress(config);
  return address === undefined ? undefined : ask(address);
}

async function listen(path: string, report: () => Promise<AgentReport>): Promise<Server> {
  const server = createServer((socket) => {
    socket.on("error", () => undefined);
    report().then(
      (answer) => socket.end(JSON.stringify({ format: FORMAT, ...answer }), () => socket.destroy()),
      () => socket.destroy(),
    );
  });
  // The folder guards the socket. One that root left behind must still show the service that it is dead.
  await once(server.listen({ path, writableAll: !path.startsWith("\0") }), "listening");
  return server.on("error", () => undefined);
}

export const inUse = (folder: string, holder: Found): SunbridgeError =>
  new SunbridgeError(
    "AGENT_RUNNING",
    `another agent${typeof holder === "object" ? ` (process ${holder.pid})` : ""} is using ${folder}`,
    "Stop it first, or give each agent its own `stateDir`",
  );

async function claimFolder(folder: string, report: () => Promise<AgentReport>): Promise<() => void> {
  mkdirSync(folder, { recursive: true });
  const { path, release } = folderAddress(folder);
  const server = await listen(path, report).catch(async (error: unknown) => {
    if (codeOf(error) !== "EADDRINUSE") throw error;
    const holder = await ask(path);
    if (holder) throw inUse(folder, holder);
    rmSync(path, { force: true });
    return listen(path, report);
  });
  return () => {
    server.close();
    release();
  };
}

/** Answers until the returned function is called. Fails only if another agent is using the same `stateDir`. */
export async function serveStatus(
  config: AgentConfig,
  report: () => Promise<AgentReport>,
  log: Log,
): Promise<() => void> {
  const releaseFolder = await claimFolder(config.stateDir, report).catch((error: unknown) => {
    if (error instanceof SunbridgeError) throw error;
    const why = codeOf(error) ?? messageOf(error);
    log.warn({ code: "NO_STATUS_SOCKET" }, `cannot make ${SOCKET} in ${config.stateDir} (${why})`);
    return undefined;
  });
  const address = thingAddress(config);
  const byThing =
    address === undefined
      ? undefined
      : await listen(address, report).catch(() => {
          const message = `another agent on this machine runs as ${config.thing}, and AWS admits one at a time. Stop one.`;
          return void log.warn({ code: "THING_IN_USE" }, message);
        });
  return () => {
    releaseFolder?.();
    byThing?.close();
  };
}
