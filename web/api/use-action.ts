import { useState } from "preact/hooks";
import { messageOf } from "../../common/error.js";

export interface Action {
  busy: boolean;
  error?: string;
  /** Does nothing while an earlier one is under way. */
  run: (work: () => Promise<unknown>) => void;
}

/** A change that the user asks for. `after` runs whether or not it worked. */
export function useAction(after: () => void): Action {
  const [state, setState] = useState<Omit<Action, "run">>({ busy: false });
  function run(work: () => Promise<unknown>): void {
    if (state.busy) return;
    setState({ busy: true });
    void work()
      .then(
        () => setState({ busy: false }),
        (error: unknown) => setState({ busy: false, error: messageOf(error) }),
      )
      .then(after);
  }
  return { ...state, run };
}
