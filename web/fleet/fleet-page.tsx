import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { FleetListing } from "../../protocol/fleet/listing.js";
import { useSession } from "../api/session.js";
import { usePoll } from "../api/use-poll.js";
import { useTitle } from "../route.js";
import { asStale, OutdatedNotice } from "../site/outdated.js";
import { Waiting } from "../ui/waiting.js";
import { DeviceTable } from "./device-table.js";
import { filterIn, fleetLink } from "./filter.js";
import { Filters } from "./filters.js";
import { Totals } from "./totals.js";

/** Each answer reads the whole wallet's rows, and a steady device writes its row once a minute. */
const PACE = { awakeMs: 30_000, restingMs: 120_000 };
const DEVICES_A_PAGE = 50;

/** The cursors that led to the page at hand. They start again with each `view`. */
function useCursors(view: string): [string[], (cursors: string[]) => void] {
  const [paged, setPaged] = useState({ view, cursors: [] as string[] });
  useEffect(() => setPaged({ view, cursors: [] }), [view]);
  return [paged.view === view ? paged.cursors : [], (cursors) => setPaged({ view, cursors })];
}

/** The wallet's totals, and its devices, worst first. The API filters and pages, so any fleet draws as fast. */
export function FleetPage({ query }: { query: URLSearchParams }): VNode {
  const { request } = useSession();
  const filter = filterIn(query);
  const view = fleetLink(filter);
  const [cursors, setCursors] = useCursors(view);
  const cursor = cursors.at(-1);
  const polled = usePoll(`${view} ${cursor}`, PACE, () =>
    request<FleetListing>("fleet", { query: { ...filter, limit: DEVICES_A_PAGE, cursor } }),
  );
  const { data, outdated, error } = polled;
  const { devices = [], cursor: next } = data ?? {};
  useTitle("Fleet");

  return (
    <>
      {data && <OutdatedNotice {...polled} restingMs={PACE.restingMs} />}
      <h1>Fleet</h1>
      <Filters filter={filter} devices={devices} />
      {!data && <Waiting error={error} />}
      {data?.summary.devices === 0 && (
        <p class="muted">
          {Object.keys(filter).length > 0 ? "No device matches." : "No device has reported yet."}
        </p>
      )}
      {data && data.summary.devices > 0 && (
        <Totals summary={data.summary} filter={filter} outdated={outdated} />
      )}
      {devices.length > 0 && <DeviceTable devices={outdated ? devices.map(asStale) : devices} />}
      <div class="buttons">
        {cursor && <button onClick={() => setCursors(cursors.slice(0, -1))}>Previous devices</button>}
        {next && <button onClick={() => setCursors([...cursors, next])}>Next devices</button>}
      </div>
    </>
  );
}
