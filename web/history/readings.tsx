import type { VNode } from "preact";
import { useMemo, useRef } from "preact/hooks";
import type { Gap, HistoryPage, SiteDevice } from "../../protocol/api.js";
import type { DerData } from "../../protocol/der-data.js";
import type { DeviceEvent } from "../../protocol/events.js";
import { devicePath, type Request } from "../api/request.js";
import { useSession } from "../api/session.js";
import { usePoll } from "../api/use-poll.js";
import { signOf } from "../ders.js";
import { useAsked } from "../dispatch/use-asked.js";
import { counted, isNumber, power } from "../format.js";
import { Chart, type Columns } from "../ui/chart.js";
import { Failure } from "../ui/notice.js";
import { chartOptions } from "./chart-options.js";
import { allPages } from "./pages.js";
import { type Range, startOf } from "./ranges.js";
import { breaksIn, columnsOf, type Line, linesFor, withAsked } from "./series.js";

interface Props {
  device: SiteDevice;
  range: Range;
  events?: DeviceEvent[];
}

interface Loaded {
  readings: DerData[];
  gaps: Gap[];
  until: number;
}

async function load(request: Request, path: string, range: Range): Promise<Loaded> {
  const pages = await allPages<HistoryPage>(request, path, { since: startOf(range) });
  return {
    readings: pages.flatMap((page) => page.readings),
    gaps: pages.flatMap((page) => page.gaps),
    until: Date.now(),
  };
}

/** The chart in words. */
function describe(lines: Line[], [, ...values]: Columns): string {
  const asked = values.length > lines.length ? [{ label: "Asked", scale: "power" }] : [];
  const ranges = [...lines, ...asked].flatMap(({ label, scale }, at) => {
    const known = (values[at] ?? []).filter(isNumber).sort((a, b) => a - b);
    return scale === "power" ? [`${label} from ${power(known[0])} to ${power(known.at(-1))}`] : [];
  });
  return `Chart of power: ${ranges.join("; ")}`;
}

export function Readings({ device, range, events }: Props): VNode {
  const { request } = useSession();
  const path = devicePath(device, "history");
  const { data, error } = usePoll(range.label, range.pace, () => load(request, path, range));
  const lines = useMemo(() => linesFor(device.ders), [device.ders.join()]);
  const { asked, error: askedError } = useAsked(device, range, events, data);
  const hasAsked = asked.length > 0;
  const columns = useMemo(() => {
    const measured = data && columnsOf(data.readings, breaksIn(data.gaps, events), lines);
    return measured?.[0].length && hasAsked ? withAsked(measured, asked) : measured;
  }, [data, events, lines, asked]);
  // The axis runs up to the time of asking, so that a silence up to now shows too.
  const span = useRef<[number, number]>([0, 0]);
  const end = Math.max((data?.until ?? 0) / 1000, columns?.[0].at(-1) ?? 0);
  span.current = [Math.min(columns?.[0][0] ?? end, end - 30), end];
  const options = useMemo(() => chartOptions(lines, hasAsked, () => span.current), [lines, hasAsked]);

  return (
    <>
      <Failure error={error ?? (askedError && `Some of what was asked may be missing. ${askedError}`)} />
      {data && columns?.[0].length ? (
        <Chart options={options} columns={columns} description={describe(lines, columns)} />
      ) : (
        <p class="chart blank">{data ? `No readings in the last ${range.label}.` : !error && "Loading…"}</p>
      )}
      <footer>
        <p>
          {data && counted(data.readings.length, "reading")}
          {Boolean(data?.gaps.length) && ` · ${counted(data?.gaps.length ?? 0, "gap")}`}
        </p>
        <p class="signs">{device.ders.map(signOf).join(", ")}</p>
      </footer>
    </>
  );
}
