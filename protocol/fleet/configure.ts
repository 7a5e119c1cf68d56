/** The `args` of a `configure` job. A setting is named `<device>.<key>`, and its value is text, as in the config. */
export interface ConfigureArgs {
  set: [setting: string, value: string][];
  /** Settings, or whole devices, that go back to what the local config says. */
  unset: string[];
  remove: string[];
  trialSeconds: number;
}

export const TRIAL_SECONDS = { byDefault: 60, most: 600 };

/** The key is empty where only a device is named. */
export function splitSetting(setting: string): [device: string, key: string] {
  const [device = "", ...key] = setting.split(".");
  return [device, key.join(".")];
}
