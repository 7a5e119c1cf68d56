import { InvalidArgumentError } from "commander";

/** For an option's argument. */
export function parseSeconds(text: string): number {
  const seconds = Number(text);
  if (!(seconds > 0 && seconds <= 1e6)) throw new InvalidArgumentError("Give a number of seconds above 0.");
  return seconds;
}
