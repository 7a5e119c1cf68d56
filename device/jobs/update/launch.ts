/** What a launcher and the release that it starts tell each other. Later releases must keep to it. */

/** The variable that holds a `Launch` as JSON. */
export const LAUNCH_VARIABLE = "SUNBRIDGE_LAUNCH";
/** With this exit code, a supervised release asks to be replaced by the one that is now due. */
export const HAND_OVER = 75;

export interface Program {
  script: string;
  version: string;
  /** Of its archive. The installed program has none. */
  sha256?: string;
}

export interface Launch {
  installed: Program;
  running: Program;
  /** It runs as the launcher's child, and not in the launcher's own process. */
  supervised: boolean;
  onTrial?: boolean;
}

/** `sunbridge agent` sets it. `handOver` stops the agent, and starts the release that is now due. */
export const thisProcess: { launch?: Launch & { configFile: string; handOver: () => void } } = {};
