import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";

interface Props {
  title: string;
  /** The label of the button that goes ahead. */
  verb: string;
  onAnswer: (confirmed: boolean) => void;
  children: ComponentChildren;
}

/** Cancel comes first, and so has the focus: a stray Enter does nothing. */
export function Confirm({ title, verb, onAnswer, children }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog
      ref={dialog}
      aria-labelledby={id}
      onClose={(event) => onAnswer(event.currentTarget.returnValue === "yes")}
    >
      <h2 id={id}>{title}</h2>
      {children}
      <div class="buttons">
        <button type="button" onClick={() => dialog.current?.close()}>
          Cancel
        </button>
        <button type="button" class="primary" onClick={() => dialog.current?.close("yes")}>
          {verb}
        </button>
      </div>
    </dialog>
  );
}
