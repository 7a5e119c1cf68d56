import type { Rating, Ratings } from "../../limits/ratings.js";
import type { Registers, Settings } from "./registers.js";

/** How one model sets a battery's power. Watts are positive for charge. Writes are planned on the registers given. */
export interface Method {
  model: 704 | 124;
  /** The point that puts the others in force. */
  switch: string;
  /** The reversion time, in seconds. */
  timer: string;
  /** All that a dispatch may write. */
  written: readonly string[];
  /** What else decides the power that they give. */
  related: readonly string[];
  /** What it lacks to take a setpoint. */
  lacks: (now: Registers, ratings: Ratings) => string | undefined;
  hasTimer: (now: Registers) => boolean;
  /** The most that the setpoint can say, either way. */
  reach: (now: Registers, ratings: Ratings) => Rating;
  /** The points that show another controller's setpoint in force. */
  taken: (now: Registers) => string | undefined;
  /** A lasting limit that was found in force, and that the setpoint displaces. */
  displaced?: (found: Settings, now: Registers, watts: number) => Rating | undefined;
  /** What to put back, which is never a setpoint in force. */
  found: (now: Registers) => Settings;
  holds: (now: Registers, ratings: Ratings, watts: number) => boolean;
  /** With 0 seconds, the timer is turned off. */
  drive: (now: Registers, ratings: Ratings, watts: number, seconds: number) => void;
  /** The point whose rewriting restarts the timer. */
  fed: (now: Registers) => string;
  restore: (now: Registers, found: Settings) => void;
}
