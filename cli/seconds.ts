import { InvalidArgumentError } from "commander";

/** For an option's argument. */
export function parseSeconds(text: string): number {
  const seconds = Number(text);
  if (!(seconds > 0 && seconds <= 1e6)) throw new InvalidArgumentError("Give a number of seconds above 0.");
  return seconds;
}

/** 0 does not wait. */
export function parseTimeout(text: string): number {
  const value = Number(text);
  if (text.trim() !== "" && value >= 0 && value <= 86_400) return value;
  throw new InvalidArgumentError("Give a number of seconds from 0 to 86400.");
}
