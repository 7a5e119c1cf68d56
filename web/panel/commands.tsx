import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { CommandResponse, SiteDevice, WaitingCommands } from "../../protocol/api.js";
import { devicePath } from "../api/request.js";
import { useSession } from "../api/session.js";
import { useAction } from "../api/use-action.js";
import { Card } from "../ui/card.js";
import { Confirm } from "../ui/confirm.js";
import { Form } from "../ui/form.js";
import { Failure, Notice, toneOfOutcome } from "../ui/notice.js";
import type { NamedModels } from "./models.js";
import { actionsFor, type Order, orderFor, settingsFor } from "./offers.js";
import { useWaiting, WaitingList, waitingPath } from "./waiting-commands.js";

interface Sent {
  label: string;
  response?: { outcome: CommandResponse["outcome"] | "withdrawn"; reason: string };
}

function Outcome({ label, response }: Sent): VNode {
  if (!response) return <Notice tone="info">{label}: waiting for the device…</Notice>;
  const { outcome, reason } = response;
  return (
    <Notice tone={toneOfOutcome(outcome)}>
      <p>
        {label}: <b>{outcome}</b>
        {reason && ` (${reason})`}
      </p>
    </Notice>
  );
}

interface Props {
  device: SiteDevice;
  models: NamedModels;
  /** How many the user has sent, since one may be left waiting. */
  dispatches: number;
  onDone: () => void;
}

export function Commands({ device, models, dispatches, onDone }: Props): VNode | null {
  const { request } = useSession();
  const [asked, setAsked] = useState<Order>();
  const [sent, setSent] = useState<Sent>();
  const waiting = useWaiting(device, dispatches);
  const { busy, error, run } = useAction(() => {
    waiting.refresh();
    onDone();
  });
  const [actions, settings] = [actionsFor(models), settingsFor(models)];
  if (actions.length + settings.length === 0 && !waiting.data?.commands.length && !sent && !error)
    return null;

  const ask = (order: Order): void => setAsked(busy ? undefined : order);
  function answer({ label, point, value }: Order, confirmed: boolean): void {
    setAsked(undefined);
    if (!confirmed) return;
    run(async () => {
      setSent({ label });
      const options = { method: "POST", body: { point, value } } as const;
      setSent({
        label,
        response: await request<CommandResponse>(devicePath(device, "commands"), options),
      });
    });
  }
  function withdraw(point: string): void {
    run(async () => {
      const options = { method: "DELETE", query: { point } } as const;
      const { commands } = await request<WaitingCommands>(waitingPath(device), options);
      const gone = { outcome: "unknown", reason: "it was no longer waiting; see the events" } as const;
      setSent({ label: point, response: commands.length > 0 ? { outcome: "withdrawn", reason: "" } : gone });
    });
  }

  return (
    <Card title="Commands">
      <div class="buttons">
        {actions.map((order) => (
          <button key={order.label} aria-disabled={busy} onClick={() => ask(order)}>
            {order.label}
          </button>
        ))}
      </div>
      {settings.map((setting) => (
        <Form
          key={setting.point}
          class="setting"
          onSubmit={(field) => ask(orderFor(setting, Number(field("value"))))}
        >
          <label>
            <span>
              {setting.label} (%) <small>now {setting.now} %</small>
            </span>
            <input name="value" type="number" min={0} max={100} step="any" required />
          </label>
          <button aria-disabled={busy} aria-label={`Set ${setting.label.toLowerCase()}`}>
            Set
          </button>
        </Form>
      ))}
      <div role="status">{sent && !error && <Outcome {...sent} />}</div>
      <WaitingList {...waiting} busy={busy} onWithdraw={withdraw} />
      <Failure error={error} />
      {asked && (
        <Confirm
          title={`${asked.label}?`}
          verb="Send command"
          onAnswer={(confirmed) => answer(asked, confirmed)}
        >
          <p>{asked.consequence}</p>
          <p class="muted">
            This writes <code>{`${asked.point} = ${asked.value}`}</code> to{" "}
            <b>{`${device.thing}/${device.device}`}</b>.
          </p>
          {device.status !== "live" && (
            <Notice tone="warning">
              The device is {device.status}, so the command may run later, or expire.
            </Notice>
          )}
        </Confirm>
      )}
    </Card>
  );
}
