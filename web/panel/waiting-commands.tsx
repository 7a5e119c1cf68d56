import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { SiteDevice, WaitingCommand, WaitingCommands } from "../../protocol/api.js";
import { devicePath } from "../api/request.js";
import { useSession } from "../api/session.js";
import { type Polled, usePoll } from "../api/use-poll.js";
import { scheduleWords } from "../dispatch/words.js";
import { moment, written } from "../format.js";
import { Failure } from "../ui/notice.js";

const PACE = { awakeMs: 10_000, restingMs: 120_000 };

export const waitingPath = (device: SiteDevice): string => `${devicePath(device, "commands")}/waiting`;

/** Polls only while a command waits, and otherwise looks again when the device's status or `sent` changes. */
export function useWaiting(device: SiteDevice, sent: number): Polled<WaitingCommands> {
  const { request } = useSession();
  const path = waitingPath(device);
  const waiting = usePoll(
    path,
    PACE,
    () => request<WaitingCommands>(path),
    ({ commands }) => commands.length === 0,
  );
  const mounted = useRef(false);
  useEffect(() => {
    if (mounted.current) waiting.refresh();
    mounted.current = true;
  }, [device.status, sent]);
  return waiting;
}

function detailsOf({ issuer, givenAt, expiresAt }: WaitingCommand): string {
  const details = [
    givenAt && `since ${moment(givenAt)}`,
    issuer && `sent by ${issuer}`,
    expiresAt && `expires ${moment(expiresAt)}`,
  ];
  return details.filter(Boolean).join(" · ");
}

interface Props extends Polled<WaitingCommands> {
  busy: boolean;
  onWithdraw: (point: string) => void;
}

export function WaitingList({ data, error, busy, onWithdraw }: Props): VNode {
  const commands = data?.commands ?? [];
  return (
    <>
      <Failure error={error && `The list of waiting commands is out of date. ${error}`} />
      {commands.length > 0 && (
        <ul class="lines queued" aria-label="Waiting commands">
          {commands.map((command) => (
            <li key={command.point} class="row">
              <p>
                <span>
                  <b>Waiting:</b>{" "}
                  {command.slots ? scheduleWords(command.slots) : written(command.point, command.raw)}
                </span>{" "}
                <small>{detailsOf(command)}</small>
              </p>
              <button
                aria-disabled={busy}
                aria-label={`Withdraw ${command.point}`}
                onClick={() => onWithdraw(command.point)}
              >
                Withdraw
              </button>
            </li>
          ))}
        </ul>
      )}
    </>
  );
}
