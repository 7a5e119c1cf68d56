import { printable } from "../common/text.js";
import type { Log, LogFields } from "../device/host/log.js";

export const LOG_LEVELS = ["debug", "info", "warn"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

function readableLine(level: LogLevel, { code }: LogFields, message: string): string {
  const time = new Date().toTimeString().slice(0, 8);
  return printable(`${time} ${level.padEnd(5)} ${message}${code === undefined ? "" : ` [${code}]`}`);
}

const jsonLine = (level: LogLevel, fields: LogFields, msg: string): string =>
  printable(JSON.stringify({ level, time: new Date().toISOString(), ...fields, msg }));

/** Logs to stderr: readable lines on a terminal, and JSON lines anywhere else. */
export function agentLog(least: LogLevel = "info", readable = process.stderr.isTTY): Log {
  const format = readable ? readableLine : jsonLine;
  const at = (level: LogLevel) => (fields: LogFields, message: string) => {
    if (LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(least))
      process.stderr.write(`${format(level, fields, message)}\n`);
  };
  return { debug: at("debug"), info: at("info"), warn: at("warn") };
}
