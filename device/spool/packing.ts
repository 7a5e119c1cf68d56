/**
 * A segment's bytes. Each entry is compressed by itself, so that a bad byte costs one. What makes that small is a
 * dictionary, the segment's middle reading, which stands at both ends of the file.
 */
import { constants, deflateRawSync, gunzipSync, inflateRawSync } from "node:zlib";
import { type Decoded, decodeEntries, type Entry } from "./entries.js";
import { HEADER, readLines, toLine } from "./lines.js";

type Unpacked = Pick<Decoded, "entries" | "damaged">;

/** A line's first character. Events do without the dictionary, so that they outlive it. */
const [DICTIONARY, READING, EVENT] = ["d", "r", "e"];
/** The default would take 16 KB for each line. */
const chunkSize = 1024;

function packLine(tag: string, text: string | Buffer, dictionary?: Buffer): string {
  const bytes = deflateRawSync(text, { dictionary, chunkSize }).toString("latin1");
  return toLine(tag + bytes.replaceAll("%", "%p").replaceAll("\n", "%n"));
}

function unpackLine(line: string, dictionary?: Buffer): Buffer {
  const bytes = line.slice(1).replaceAll("%n", "\n").replaceAll("%p", "%");
  return inflateRawSync(Buffer.from(bytes, "latin1"), { dictionary, chunkSize });
}

export function pack(entries: Entry[]): Buffer {
  const readings = entries.filter(({ reading }) => reading);
  const dictionary = Buffer.from(JSON.stringify(readings[readings.length >> 1] ?? {}));
  const end = packLine(DICTIONARY, dictionary);
  const lines = entries.map((entry) =>
    entry.reading
      ? packLine(READING, JSON.stringify(entry), dictionary)
      : packLine(EVENT, JSON.stringify(entry)),
  );
  return Buffer.from(HEADER + end + lines.join("") + end, "latin1");
}

export function unpack(content: Buffer, path: string): Unpacked {
  const { checked, unchecked, damaged } = readLines(content.toString("latin1"), path);
  const ends = checked.filter((line) => line.startsWith(DICTIONARY));
  const dictionary = ends[0] === undefined ? undefined : unpackLine(ends[0]);
  const entries = checked
    .filter((line) => line.startsWith(EVENT) || (dictionary && line.startsWith(READING)))
    .map((line) => JSON.parse(unpackLine(line, dictionary).toString()) as Entry);
  const skipped = damaged + unchecked.length + checked.length - ends.length - entries.length;
  // A file that was cut short between two lines lacks its second end.
  return { entries, damaged: skipped || Number(ends.length < 2) };
}

function gunzipped(content: Buffer, finishFlush?: number): string | undefined {
  try {
    return gunzipSync(content, { finishFlush }).toString();
  } catch {
    return undefined;
  }
}

/** Format 1 is gzip, whose one checksum cannot tell which lines are sound. */
export function unpackFormat1(content: Buffer, path: string): Unpacked {
  const whole = gunzipped(content);
  if (whole) return decodeEntries(whole, path);
  // A file that was cut short still gives what it has. A complete one ends in 0, the top byte of its length.
  const start = content.at(-1) === 0 ? undefined : gunzipped(content, constants.Z_SYNC_FLUSH);
  const { entries, damaged } = decodeEntries(start ?? "", path);
  return { entries, damaged: damaged || 1 };
}

/** Much quicker than unpacking. True if in doubt. */
export const format1HasEvents = (content: Buffer): boolean => gunzipped(content)?.includes('"event"') ?? true;
