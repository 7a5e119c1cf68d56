import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { messageOf } from "../../common/error.js";
import type { WantedSlot } from "../../protocol/api.js";
import { useSession } from "../api/session.js";
import { useAction } from "../api/use-action.js";
import { amount, counted, moment } from "../format.js";
import { Choice } from "../ui/choice.js";
import { Confirm } from "../ui/confirm.js";
import { Form } from "../ui/form.js";
import { Failure, Notice } from "../ui/notice.js";
import { MAX_SLOT_SECONDS } from "../../protocol/dispatch/schedule.js";
import { intent } from "./words.js";

const CHARGE = { label: "Charge", sign: 1 };
const MODES = [CHARGE, { label: "Discharge", sign: -1 }, { label: "Hold", sign: 0 }];

interface Props<Answer> {
  path: string;
  /** Whom it goes to, as the object of a sentence. */
  target: string;
  /** With false, there is only Release. */
  able: boolean;
  /** Shown before the user confirms. */
  caveat?: string;
  outcome: (label: string, answer: Answer) => VNode;
  onDone: () => void;
}

const labelOf = ({ watts, seconds, at }: WantedSlot): string =>
  `${intent(watts)} for ${counted(seconds / 60, "minute")}${at === undefined ? "" : ` from ${moment(at)}`}`;

/** Sends one slot, after a confirmation, or a release, at once. */
export function Controls<Answer>({ path, target, able, caveat, outcome, onDone }: Props<Answer>): VNode {
  const { request } = useSession();
  const [mode, setMode] = useState(CHARGE);
  const [asked, setAsked] = useState<WantedSlot>();
  const [sent, setSent] = useState<{ label: string; answer?: Answer; error?: string }>();
  // Apart, so that a release need not wait for a dispatch's answer.
  const [dispatching, releasing] = [useAction(onDone), useAction(onDone)];
  const busy = dispatching.busy || releasing.busy;

  async function send(body?: WantedSlot): Promise<void> {
    // Dated, since the answer stays on show when something else has taken its place.
    const waiting = { label: `${moment(Date.now())} · ${body ? labelOf(body) : "Release"}` };
    setSent(waiting);
    const result = await request<Answer>(path, { method: body ? "POST" : "DELETE", body }).then(
      (answer) => ({ answer }),
      (error: unknown) => ({ error: messageOf(error) }),
    );
    setSent((latest) => (latest === waiting ? { ...waiting, ...result } : latest));
  }
  function ask(field: (name: string) => string): void {
    if (busy) return;
    setAsked({
      watts: mode.sign * Math.round(Number(field("kW")) * 1000),
      seconds: Number(field("minutes")) * 60,
      at: field("at") ? new Date(field("at")).getTime() : undefined,
    });
  }
  function answer(slot: WantedSlot, confirmed: boolean): void {
    setAsked(undefined);
    if (confirmed) dispatching.run(() => send(slot));
  }

  return (
    <>
      <Form onSubmit={ask}>
        {able && (
          <>
            <Choice label="Direction" options={MODES} chosen={mode} onChoose={setMode} />
            <div class="fields">
              <label>
                Power (kW)
                <input name="kW" type="number" min={0.001} step={0.001} required disabled={mode.sign === 0} />
              </label>
              <label>
                For (minutes)
                <input name="minutes" type="number" min={1} max={MAX_SLOT_SECONDS / 60} required />
              </label>
            </div>
            <label>
              From (blank is now)
              <input name="at" type="datetime-local" />
            </label>
          </>
        )}
        <div class="buttons">
          {able && <button aria-disabled={busy}>Dispatch</button>}
          <button type="button" aria-disabled={releasing.busy} onClick={() => releasing.run(send)}>
            Release
          </button>
        </div>
      </Form>
      <div role="status">
        {sent?.answer
          ? outcome(sent.label, sent.answer)
          : sent && !sent.error && <Notice tone="info">{sent.label}: waiting for an answer…</Notice>}
      </div>
      <Failure error={sent?.error} />
      {asked && (
        <Confirm title={`${labelOf(asked)}?`} verb="Dispatch" onAnswer={(yes) => answer(asked, yes)}>
          <p>
            This asks <b>{target}</b> for {amount(asked.watts, "W")}, where charging is positive. It replaces
            any earlier schedule whole.
          </p>
          {caveat && <Notice tone="warning">{caveat}</Notice>}
        </Confirm>
      )}
    </>
  );
}
