/** What a user can say about the car at a connector. */
import type { VNode } from "preact";
import type { Vehicle, VehicleChoiceRequest } from "../../protocol/api.js";
import { linkTo } from "../route.js";
import { Form } from "../ui/form.js";
import { Notice } from "../ui/notice.js";

interface Chooses {
  onChoose: (choice: VehicleChoiceRequest) => void;
}

export const nameOf = ({ id, name }: Vehicle): string => name ?? id;

export function Proposal({ vehicle, onChoose }: Chooses & { vehicle: Vehicle }): VNode {
  return (
    <Notice tone="info" role="status">
      <p>
        A car is plugged in. Is it your <b>{nameOf(vehicle)}</b>?
      </p>
      <div class="buttons">
        <button class="primary" onClick={() => onChoose({ vehicle_id: vehicle.id })}>
          Yes
        </button>
        <button onClick={() => onChoose({ vehicle_id: null })}>No</button>
      </div>
    </Notice>
  );
}

export function VehiclePicker({
  registry,
  confirmed,
  onChoose,
}: Chooses & { registry: Vehicle[]; confirmed?: Vehicle }): VNode {
  if (registry.length === 0) return <a href={linkTo("vehicles")}>Register your car</a>;
  return (
    <Form key={confirmed?.id} onSubmit={(field) => onChoose({ vehicle_id: field("vehicle") || null })}>
      <label>
        Vehicle
        <select name="vehicle">
          <option value="">None of mine</option>
          {registry.map((vehicle) => (
            <option key={vehicle.id} value={vehicle.id} selected={vehicle.id === confirmed?.id}>
              {nameOf(vehicle)}
            </option>
          ))}
        </select>
      </label>
      <button>Choose</button>
    </Form>
  );
}

export function ManualCharge({ isSet, onChoose }: Chooses & { isSet: boolean }): VNode {
  function submit(field: (name: string) => string, form: HTMLFormElement): void {
    onChoose({ vehicle_SoC_fract: Math.round(Number(field("percent")) * 100) / 10_000 });
    form.reset();
  }
  return (
    <Form onSubmit={submit}>
      <label>
        Charge now (%)
        <input name="percent" type="number" min={0} max={100} step="any" required />
      </label>
      <button>Set charge</button>
      {isSet && (
        <button type="button" onClick={() => onChoose({ vehicle_SoC_fract: null })}>
          Withdraw
        </button>
      )}
    </Form>
  );
}
