import type { VNode } from "preact";
import type { Vehicle, VehicleRequest } from "../../protocol/api.js";
import { Form } from "../ui/form.js";

interface Props {
  /** The one to edit. Without it, the form is for a new one. */
  vehicle?: Vehicle;
  onSave: (fields: VehicleRequest, form: HTMLFormElement) => void;
  onCancel: () => void;
}

export function VehicleForm({ vehicle, onSave, onCancel }: Props): VNode {
  function submit(field: (name: string) => string, form: HTMLFormElement): void {
    const capacity_Wh = Math.round(Number(field("capacity")) * 1000) || undefined;
    onSave(
      {
        name: field("name"),
        capacity_Wh,
        reported_id: field("reported") || undefined,
        sites: [...new Set(field("sites").match(/[^\s,]+/g))],
        default: field("default") !== "",
      },
      form,
    );
  }
  return (
    <Form onSubmit={submit}>
      <label class="wide">
        Name
        <input
          name="name"
          defaultValue={vehicle?.name ?? vehicle?.id}
          maxLength={100}
          required
          ref={vehicle && focus}
        />
      </label>
      <label>
        Capacity (kWh)
        <input
          name="capacity"
          type="number"
          min={1}
          max={10_000}
          step="any"
          defaultValue={vehicle?.capacity_Wh && vehicle.capacity_Wh / 1000}
        />
      </label>
      <label class="wide">
        Id that the car reports, if any
        <input name="reported" defaultValue={vehicle?.reported_id} maxLength={100} />
      </label>
      <label class="wide">
        Shared with sites, such as home, cabin
        <input name="sites" defaultValue={vehicle?.sites?.join(", ")} autocapitalize="off" />
      </label>
      <label class="tick">
        <input name="default" type="checkbox" defaultChecked={vehicle?.default} /> Default
      </label>
      <button class="primary">{vehicle ? "Save" : "Add"}</button>
      {vehicle && (
        <button type="button" onClick={onCancel}>
          Cancel
        </button>
      )}
    </Form>
  );
}

function focus(input: HTMLInputElement | null): void {
  input?.focus();
}
