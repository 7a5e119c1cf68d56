import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Values } from "../../protocol/api.js";
import { devicePath } from "../api/request.js";
import { useSession } from "../api/session.js";
import { type Pace, usePoll } from "../api/use-poll.js";
import { HeatMap } from "../cells/heat-map.js";
import { stringsOf } from "../cells/pack.js";
import { DeviceDispatch } from "../dispatch/device-card.js";
import { isDispatchable } from "../dispatch/state.js";
import { FindingsNotice, standingIn } from "../health/findings.js";
import { useHealth } from "../health/use-health.js";
import { Notice } from "../ui/notice.js";
import { AlarmBadge, AlarmNotices, alarmsOf } from "./alarms.js";
import { BatteryCard } from "./battery-card.js";
import { Commands } from "./commands.js";
import { MeterCard } from "./meter-card.js";
import { PvCard } from "./pv-card.js";
import type { ViewProps } from "./view.js";

/** About what an eVault's values take. AWS meters shadows by size, so a larger device is read more seldom. */
const SMALL_DEVICE_BYTES = 8000;
const PACE: Pace<Values | undefined> = {
  awakeMs: 10_000,
  restingMs: (values) => 120_000 * Math.ceil(JSON.stringify(values ?? {}).length / SMALL_DEVICE_BYTES),
};
/** Each day's record repeats the findings that stand, so a few days have them all. */
const FINDINGS_QUERY = { since: "31d", cellDays: 0 };
const NO_RECORD =
  "These cells have not been judged: there is no health record of the last 31 days. It takes an agent of release 0.3.0 or later.";

export function SunSpecView({
  device,
  onChange,
  latestEvents,
  healthLink,
  history,
  events,
}: ViewProps): VNode {
  const { request, mayControl } = useSession();
  const path = devicePath(device, "values");
  const everRead = device.timestamp !== undefined;
  const values = usePoll(`${path} ${everRead}`, PACE, async () =>
    everRead ? request<Values>(path, { query: { names: "true" } }) : undefined,
  );
  const models = useMemo(() => values.data?.models ?? {}, [values.data]);
  const strings = useMemo(() => stringsOf(models), [models]);
  const health = useHealth(device, latestEvents, FINDINGS_QUERY);
  const findings = standingIn(health.data);
  const caveat = health.data && health.data.from === undefined ? NO_RECORD : undefined;
  const alarms = alarmsOf(models);
  const knowsAll = device.status === "live" && !values.outdated && values.data?.complete;
  const badge = <AlarmBadge alarms={knowsAll ? alarms : undefined} findings={findings} />;
  const { battery, pv, meter } = device.der ?? {};
  const [dispatches, setDispatches] = useState(0);

  function commanded(): void {
    values.refresh();
    onChange();
  }
  function dispatched(): void {
    setDispatches((count) => count + 1);
    onChange();
  }
  return (
    <>
      <AlarmNotices alarms={alarms} />
      <FindingsNotice findings={findings} link={healthLink} />
      {health.error && device.status === "live" && (
        <Notice tone="warning">Health findings may be missing. {health.error}</Notice>
      )}
      {values.error && device.status === "live" && (
        <Notice tone="warning">States, alarms and cells are out of date. {values.error}</Notice>
      )}
      {battery && <BatteryCard battery={battery} models={models} aside={badge} />}
      {(pv ?? meter) && (
        <div class="pair">
          {pv && <PvCard pv={pv} aside={!battery && badge} />}
          {meter && <MeterCard meter={meter} />}
        </div>
      )}
      {history}
      {isDispatchable(device) && <DeviceDispatch device={device} onDone={dispatched} />}
      {values.data?.complete === false && (
        <Notice tone="info">
          Some of this device's details have not arrived, so cells and alarms may be missing.
        </Notice>
      )}
      {strings.length > 0 && (
        <HeatMap strings={strings} findings={findings} caveat={caveat} askedAt={values.answeredAt} />
      )}
      <div class="pair">
        {events}
        {mayControl && everRead && (
          <Commands device={device} models={models} dispatches={dispatches} onDone={commanded} />
        )}
      </div>
    </>
  );
}
