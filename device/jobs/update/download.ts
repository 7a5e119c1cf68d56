import { once } from "node:events";
import { createWriteStream, rmSync, statSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { get } from "node:https";
import { pipeline } from "node:stream/promises";
import { codeOf, messageOf, SunbridgeError } from "../../../common/error.js";
import { backoffMs, type Clock, pause } from "../../host/clock.js";
import { sha256OfFile } from "./digest.js";

const STALL_MS = 60_000;
const OFFLINE_MS = 2000;
const FRUITLESS_TRIES = 8;

export interface Download {
  path: string;
  bytes: number;
  sha256: string;
  /** Asked for each try, since a URL expires. */
  url: (tries: number) => Promise<string>;
  ca: string;
  signal: AbortSignal;
  clock: Clock;
}

export const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

async function fetchRest(url: string, { path, bytes, ca, signal }: Download): Promise<void> {
  const headers = { range: `bytes=${sizeOf(path)}-` };
  const request = get(url, { headers, ca, signal, agent: false, timeout: STALL_MS });
  request.on("timeout", () => request.destroy(new Error("it stalled"))).on("error", () => undefined);
  try {
    const [response] = (await once(request, "response")) as [IncomingMessage];
    const { statusCode } = response;
    if (statusCode !== 200 && statusCode !== 206) throw new Error(`HTTP ${statusCode}`);
    // A proxy may ignore the range, and send it all.
    let room = statusCode === 206 ? bytes - sizeOf(path) : bytes;
    const file = createWriteStream(path, { flags: statusCode === 206 ? "a" : "w" });
    let cut: unknown;
    // A cut ends the file in good order, so that what has come is kept.
    async function* pieces(): AsyncGenerator<Buffer> {
      try {
        for await (const piece of response as AsyncIterable<Buffer>) {
          yield piece.subarray(0, room);
          if ((room -= piece.length) <= 0) return;
        }
      } catch (error) {
        cut = error;
      }
    }
    await pipeline(pieces, file);
    if (room > 0) throw new Error(cut ? messageOf(cut) : "it ended early");
  } finally {
    request.destroy();
  }
}

async function complete(download: Download): Promise<void> {
  const { path, bytes, url, signal, clock } = download;
  for (let tries = 0, fruitless = 0, most = sizeOf(path); sizeOf(path) < bytes; tries++) {
    try {
      await fetchRest(await url(tries), download);
    } catch (error) {
      signal.throwIfAborted();
      // An outage is waited out, for as long as the job lasts.
      if (codeOf(error) === "OFFLINE") {
        await pause(clock, OFFLINE_MS);
        continue;
      }
      fruitless = sizeOf(path) > most ? 0 : fruitless + 1;
      most = Math.max(most, sizeOf(path));
      // 416 says that the stored archive ends here.
      if (fruitless === FRUITLESS_TRIES || messageOf(error) === "HTTP 416") {
        const problem = `the download stopped at ${sizeOf(path)} of ${bytes} bytes (${codeOf(error) ?? messageOf(error)})`;
        const fix = "Check that the controller can reach S3 on port 443, and update again: it resumes";
        throw new SunbridgeError("DOWNLOAD_FAILED", problem, fix);
      }
      if (fruitless > 0) await pause(clock, backoffMs(2 * fruitless - 2, 1000, 60_000));
    }
  }
}

/** Carries on from what is at `path`, and takes no more than `bytes`. */
export async function download(wanted: Download): Promise<void> {
  const isResumed = sizeOf(wanted.path) > 0;
  await complete(wanted);
  if (sha256OfFile(wanted.path) === wanted.sha256) return;
  rmSync(wanted.path);
  // A power cut may have spoilt the part that was there.
  if (isResumed) return download(wanted);
  throw new SunbridgeError(
    "DOWNLOAD_DAMAGED",
    "the download is not the archive that was signed",
    "Update again",
  );
}
