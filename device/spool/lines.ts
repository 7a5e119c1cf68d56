/** What all the spool's files are made of: a header, and lines that each carry a checksum. */
import { crc32 } from "node:zlib";
import { refuseNewer } from "../../common/newer-format.js";
import { STATE_TOO_NEW } from "../host/disk.js";

const FORMAT = 2;
/** The number is given twice, so that a flipped bit is not taken for a newer format. */
export const HEADER = `\n${JSON.stringify({ format: FORMAT, again: FORMAT })}\n`;
const ANY_HEADER = /^\{"format":(\d+)(?:,"again":\1)?\}$/;

const checksum = (text: string): string => crc32(text).toString(16).padStart(8, "0");

/** With a line break at each end, neither a torn write nor a damaged break can spoil a neighbour. */
export const toLine = (text: string): string => `\n${checksum(text)} ${text}\n`;

export interface Lines {
  /** What the sound lines say. */
  checked: string[];
  /** The lines of format 1, which have no checksum. They can only come first. */
  unchecked: string[];
  damaged: number;
}

export function readLines(content: string, path: string): Lines {
  const lines: Lines = { checked: [], unchecked: [], damaged: 0 };
  let isFormat1 = true;
  for (const line of content.split("\n").filter(Boolean)) {
    const text = line.slice(9);
    const format = Number(ANY_HEADER.exec(line)?.[1]);
    if (line.startsWith(`${checksum(text)} `)) {
      lines.checked.push(text);
      isFormat1 = false;
    } else if (format) {
      refuseNewer(path, format, FORMAT, STATE_TOO_NEW);
      isFormat1 &&= format !== FORMAT;
    } else if (isFormat1) lines.unchecked.push(line);
    else lines.damaged++;
  }
  return lines;
}
