import type { VNode } from "preact";
import { useEffect, useId, useRef } from "preact/hooks";
import type { FleetDevice } from "../../protocol/fleet/listing.js";
import { words } from "../format.js";
import { FINDING_LABELS } from "../health/findings.js";
import { STATUSES } from "../panel/status.js";
import { type Filter, fleetLink } from "./filter.js";

interface Field {
  label: string;
  name: keyof Filter;
  filter: Filter;
}

const follow =
  ({ name, filter }: Field) =>
  ({ currentTarget }: { currentTarget: { value: string } }): void =>
    location.assign(fleetLink({ ...filter, [name]: currentTarget.value }));

function Pick(props: Field & { options: [value: string, label: string][] }): VNode {
  const value = props.filter[props.name] ?? "";
  const options = new Map([["", "All"], ...props.options]);
  if (!options.has(value)) options.set(value, words(value));
  return (
    <label>
      {props.label}
      <select value={value} onChange={follow(props)}>
        {[...options].map(([each, label]) => (
          <option key={each} value={each}>
            {label}
          </option>
        ))}
      </select>
    </label>
  );
}

/** Free text, since one page of a fleet need not show every make or version. */
function Typed(props: Field & { seen: (string | undefined)[] }): VNode {
  const list = useId();
  const value = props.filter[props.name] ?? "";
  // Not bound to `value`, or each new answer would wipe out what is being typed.
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => void (input.current && (input.current.value = value)), [value]);
  return (
    <label>
      {props.label}
      <input ref={input} list={list} placeholder="All" onChange={follow(props)} />
      <datalist id={list}>
        {[...new Set(props.seen)].sort().map((each) => each && <option key={each} value={each} />)}
      </datalist>
    </label>
  );
}

/** `devices` are those on the page, whose alarms, makes and versions are offered. */
export function Filters({ filter, devices }: { filter: Filter; devices: FleetDevice[] }): VNode {
  const statuses = Object.entries(STATUSES).map(([name, { label }]): [string, string] => [name, label]);
  const alarms = devices
    .flatMap((each) => each.alarms)
    .sort()
    .map((name): [string, string] => [name, words(name)]);
  return (
    <div class="fields filters" role="search" aria-label="Filters">
      <Pick label="Status" name="status" filter={filter} options={statuses} />
      <Pick label="Alarm" name="alarm" filter={filter} options={[["any", "Any alarm"], ...alarms]} />
      <Pick
        label="Finding"
        name="finding"
        filter={filter}
        options={[["any", "Any finding"], ...Object.entries(FINDING_LABELS)]}
      />
      <Typed label="Make" name="make" filter={filter} seen={devices.map(({ make }) => make)} />
      <Typed
        label="Agent version"
        name="version"
        filter={filter}
        seen={devices.map(({ version }) => version)}
      />
      {Object.keys(filter).length > 0 && <a href={fleetLink({})}>Clear filters</a>}
    </div>
  );
}
