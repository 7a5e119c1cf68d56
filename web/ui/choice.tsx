import type { VNode } from "preact";
import { useId } from "preact/hooks";

interface Props<Option> {
  label: string;
  options: Option[];
  chosen: Option;
  onChoose: (option: Option) => void;
}

/** Radio buttons in a row. */
export function Choice<Option extends { label: string }>(props: Props<Option>): VNode {
  const name = useId();
  return (
    <div class="choice" role="radiogroup" aria-label={props.label}>
      {props.options.map((option) => (
        <label key={option.label}>
          <input
            type="radio"
            name={name}
            checked={option === props.chosen}
            onChange={() => props.onChoose(option)}
          />
          {option.label}
        </label>
      ))}
    </div>
  );
}
