import type { ComponentChildren, VNode } from "preact";

interface Props {
  class?: string;
  /** Called once the browser has found the fields valid. `field` gives one's text by name. */
  onSubmit: (field: (name: string) => string, form: HTMLFormElement) => void;
  children: ComponentChildren;
}

export function Form({ class: className = "fields", onSubmit, children }: Props): VNode {
  function submit(event: Event): void {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const data = new FormData(form);
    onSubmit((name) => ((data.get(name) as string | null) ?? "").trim(), form);
  }
  return (
    <form class={className} onSubmit={submit}>
      {children}
    </form>
  );
}
