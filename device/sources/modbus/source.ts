import { resolve } from "node:path";
import { compact } from "../../../common/numbers.js";
import {
  isProfileFile,
  parseSettings,
  refuseSource,
  SERIAL_DEFAULTS,
  type SerialSettings,
  type SettingName,
  WIRE_DEFAULTS,
  type WireSettings,
} from "./settings.js";

interface AnySource extends WireSettings {
  /** The line, as messages name it: `host:port`, or a path. */
  label: string;
}
export interface NetworkSource extends AnySource {
  kind: "tcp" | "rtu+tcp";
  host: string;
  port: number;
}
export interface SerialSource extends AnySource, SerialSettings {
  kind: "rtu";
  path: string;
}
export interface DumpSource extends AnySource {
  kind: "dump";
  path: string;
}
export type Source = NetworkSource | SerialSource | DumpSource;

const FORMS = "Write tcp://host:502?unit=1, rtu:///dev/ttyUSB0?baud=9600&unit=1, rtu+tcp://host:port?unit=1";
const P1_FORMS = "p1:///dev/ttyUSB0, p1+tcp://host:port";
const SERIAL_ONLY: SettingName[] = ["baud", "parity", "stopBits"];
const MODBUS_PORT = 502;

/** Undefined if the URL has more than a host, a port and settings. */
export function hostIn(url: URL, port: number): Pick<NetworkSource, "host" | "port" | "label"> | undefined {
  if (!url.hostname || port === 0 || url.username || url.password || url.pathname.length > 1)
    return undefined;
  const hostname = url.hostname.toLowerCase();
  return { host: hostname.replace(/^\[|\]$/g, ""), port, label: `${hostname}:${port}` };
}

export function serialPathIn(url: URL): string | undefined {
  if (/^COM\d+$/i.test(url.host)) return url.host;
  return url.host || !/^\/./.test(url.pathname) ? undefined : url.pathname.replaceAll("%20", " ");
}

function networkSource(kind: NetworkSource["kind"], url: URL, defaults: WireSettings): NetworkSource {
  const host =
    hostIn(url, Number(url.port || MODBUS_PORT)) ??
    refuseSource(`a ${kind}:// source is a host, a port and settings`, `Write ${kind}://host:502?unit=1`);
  const settings = parseSettings(
    url.searchParams,
    kind,
    kind === "tcp" ? [...SERIAL_ONLY, "echo"] : SERIAL_ONLY,
  );
  return { ...defaults, ...settings, kind, ...host };
}

function serialSource(url: URL, defaults: WireSettings): SerialSource {
  const path =
    serialPathIn(url) ??
    refuseSource("a serial port's path follows three slashes", "Write rtu:///dev/ttyUSB0?baud=9600&unit=1");
  const settings = parseSettings(url.searchParams, "rtu", []);
  return { ...defaults, ...SERIAL_DEFAULTS, ...settings, kind: "rtu", path, label: path };
}

function dumpSource(text: string, folder?: string): DumpSource {
  if (/^\/dev\/(tty|serial|cu\.)/.test(text)) refuseSource(`${text} lacks its scheme`, `Write rtu://${text}`);
  if (/^(\d+(\.\d+){3}(:\d+)?|[\w.-]+:\d+)(\?.*)?$/.test(text))
    refuseSource(`${text} lacks its scheme`, `Write tcp://${text}`);
  if (text === "") refuseSource("the source is empty", `${FORMS}, or a dump's path`);
  const [path = "", query] = text.split(/\?(?=profile=)/);
  const { profile } = parseSettings(new URLSearchParams(query), "dump", []);
  return compact({
    ...WIRE_DEFAULTS,
    profile,
    kind: "dump",
    path: folder ? resolve(folder, path) : path,
    label: path,
  });
}

/** Parses a Modbus URL or a dump's path, which is relative to `folder`. It opens nothing. */
export function parseSource(written: string, folder?: string, profiled: Partial<WireSettings> = {}): Source {
  const { unit, maxRead, gapMs, connectDelayMs, timeoutMs } = profiled;
  const defaults = {
    ...WIRE_DEFAULTS,
    ...compact({ unit, maxRead, gapMs, connectDelayMs, timeoutMs }),
  } as WireSettings;
  const text = written.trim();
  const scheme = /^([a-z][a-z\d+-]+):\//i.exec(text)?.[1]?.toLowerCase();
  if (!scheme) return dumpSource(text, folder);
  if (/^p1\b/.test(scheme)) refuseSource("a P1 meter has no Modbus registers", "Use `sunbridge read`");
  if (scheme !== "tcp" && scheme !== "rtu" && scheme !== "rtu+tcp")
    refuseSource(`${scheme}:// is not a kind of source`, `${FORMS}, ${P1_FORMS}, or a dump's path`);
  if (!URL.canParse(text) || text.includes("#"))
    refuseSource(`${JSON.stringify(text)} is not a valid URL`, FORMS);
  const url = new URL(text);
  const source = scheme === "rtu" ? serialSource(url, defaults) : networkSource(scheme, url, defaults);
  if (source.kind !== "tcp" && source.unit === 0)
    refuseSource(
      "unit 0 is a serial line's broadcast address, which never answers",
      "Give the device's own id",
    );
  return source;
}

/** The profile's file that an address names, as it is written. */
export function profileFileOf(address: string): string | undefined {
  const profile = new URLSearchParams(/(?<=[?&])profile=[^&]*/.exec(address)?.[0]).get("profile")?.trim();
  return profile && isProfileFile(profile) ? profile : undefined;
}

/** The same address with another profile. */
export function withProfile(address: string, profile: string): string {
  const setting = `profile=${encodeURIComponent(profile).replaceAll("%2F", "/")}`;
  const written = /(?<=[?&])profile=[^&]*/;
  return written.test(address)
    ? address.replace(written, () => setting)
    : `${address}${address.includes("?") ? "&" : "?"}${setting}`;
}

/** Checks an address, and makes the paths of a dump and a profile absolute. */
export function resolveSource(address: string, folder: string): string {
  const { profile, ...source } = parseSource(address, folder);
  const resolved = source.kind === "dump" ? source.path : address;
  return profile
    ? withProfile(resolved, isProfileFile(profile) ? resolve(folder, profile) : profile)
    : resolved;
}

/** The unit, as messages name it. */
export const nameOf = (source: Source): string =>
  source.kind === "dump" ? source.label : `${source.label} unit ${source.unit}`;
