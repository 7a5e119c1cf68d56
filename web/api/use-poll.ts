import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../common/error.js";

const LONGEST_RETRY_MS = 60_000;
const SLOW_ANSWER_MS = 10_000;

interface State<Data> {
  /** The last answer, which outlives a failure. */
  data?: Data;
  error?: string;
  /** A newer answer has failed or is overdue, so `data` must not pass for current. */
  outdated?: boolean;
}

export interface Polled<Data> extends State<Data> {
  refresh: () => void;
}

/**
 * Loads now and at intervals: one request at a time, none while the tab is hidden, and fewer after failures.
 * After an answer that `isSettled`, it rests until `refresh`.
 */
export function usePoll<Data>(
  key: string,
  everyMs: number,
  load: () => Promise<Data>,
  isSettled?: (data: Data) => boolean,
): Polled<Data> {
  const [state, setState] = useState<State<Data> & { key: string }>({ key });
  const refresh = useRef(() => {});

  useEffect(() => {
    let nextTimer: number | undefined;
    let overdueTimer: number | undefined;
    let latest = 0;
    let failures = 0;
    let due = false;
    const outdate = (error?: string): void =>
      setState((old) => ({ ...(old.key === key && old), key, outdated: true, ...(error && { error }) }));

    async function poll(): Promise<void> {
      clearTimeout(nextTimer);
      due = document.hidden;
      if (due) return;
      const turn = ++latest;
      const answer = await load().then(
        (data) => ({ data }),
        (error: unknown) => ({ error: messageOf(error) }),
      );
      if (turn !== latest) return;
      if ("data" in answer) {
        failures = 0;
        setState({ key, ...answer });
        clearTimeout(overdueTimer);
        if (isSettled?.(answer.data)) return;
        overdueTimer = window.setTimeout(() => outdate(), everyMs + SLOW_ANSWER_MS);
      } else {
        failures++;
        outdate(answer.error);
      }
      const waitMs = failures > 0 ? Math.min(LONGEST_RETRY_MS, 2500 * 2 ** failures) : everyMs;
      nextTimer = window.setTimeout(refresh.current, waitMs);
    }

    const resume = (): void => void (due && poll());
    refresh.current = () => void poll();
    document.addEventListener("visibilitychange", resume);
    void poll();
    return () => {
      latest++;
      refresh.current = () => {};
      clearTimeout(nextTimer);
      clearTimeout(overdueTimer);
      document.removeEventListener("visibilitychange", resume);
    };
  }, [key]);

  return { ...(state.key === key && state), refresh: () => refresh.current() };
}
