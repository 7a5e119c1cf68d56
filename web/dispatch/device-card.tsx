import type { VNode } from "preact";
import type { DispatchResponse } from "../../protocol/api.js";
import { devicePath } from "../api/request.js";
import { useSession } from "../api/session.js";
import { counted, duration, moment, power, UNKNOWN } from "../format.js";
import { Card } from "../ui/card.js";
import { Facts } from "../ui/facts.js";
import { Notice, toneOfOutcome } from "../ui/notice.js";
import { Controls } from "./controls.js";
import { type Dispatchable, StateBadge } from "./state.js";
import { CAUSE_WORDS, intent, slotWords } from "./words.js";

const NO_TIMER = "The device has no timer to rely on: if its controller dies, the setpoint stays in force.";

const yesOrNo = (flag?: boolean): string => (flag === undefined ? UNKNOWN : flag ? "yes" : "no");

function factsOf({ dispatch, status, timestamp, ageMs }: Dispatchable): Record<string, string> {
  const { slot, following, by, timer, maxChargeW, maxDischargeW, unable } = dispatch;
  // By the API's clock, since the browser's may be wrong.
  const now = status === "live" && timestamp && ageMs !== undefined ? timestamp + ageMs : undefined;
  return {
    ...(slot && {
      "Time left": duration(now && Math.max(0, slot.until - now) / 1000),
      Following: yesOrNo(status === "live" ? following : undefined),
    }),
    ...(by && { "Sent by": by }),
    ...(!unable && {
      "May charge": power(maxChargeW),
      "May discharge": power(maxDischargeW),
      "Device timer": yesOrNo(timer),
    }),
  };
}

const outcome = (label: string, { outcome, reason, until }: DispatchResponse): VNode => (
  <Notice tone={toneOfOutcome(outcome)}>
    <p>
      {label}: <b>{outcome === "applied" ? "accepted" : outcome}</b>
      {reason && ` (${reason})`}
    </p>
    {outcome === "pending" && until && <p>It may yet run, until {moment(until)}. Release cancels it.</p>}
  </Notice>
);

export function DeviceDispatch({ device, onDone }: { device: Dispatchable; onDone: () => void }): VNode {
  const { mayControl } = useSession();
  const { state, slot, next, slotsLeft = 0, last, unable, timer } = device.dispatch;
  const caveats = [
    device.status !== "live" && `The device is ${device.status}, so this may begin late, or never.`,
    timer === false && NO_TIMER,
  ];
  return (
    <Card title="Dispatch" aside={<StateBadge {...device} />}>
      {state === "releasing" && (
        <Notice tone="warning">
          The setpoint may still be in force. The agent goes on trying to release it.
        </Notice>
      )}
      {unable && <Notice tone="warning">It can take no dispatch: {unable}</Notice>}
      {slot && (
        <p>
          <b>{intent(slot.W)}</b> until {moment(slot.until)}
        </p>
      )}
      {next && (
        <p>
          Next: {slotWords(next)}
          {slotsLeft > 1 && `, then ${counted(slotsLeft - 1, "more slot")}`}
        </p>
      )}
      {last && !slot && (
        <p class="muted">
          The last slot ended at {moment(last.ts)}: {CAUSE_WORDS[last.cause]}.
        </p>
      )}
      <Facts facts={factsOf(device)} />
      {mayControl && (
        <Controls
          path={devicePath(device, "dispatch")}
          target={`${device.thing}/${device.device}`}
          able={!unable}
          caveat={caveats.filter(Boolean).join(" ")}
          outcome={outcome}
          onDone={onDone}
        />
      )}
    </Card>
  );
}
