import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Vehicle, VehicleRequest, Vehicles } from "../../protocol/api.js";
import { pathOf } from "../api/request.js";
import { useSession } from "../api/session.js";
import { useAction } from "../api/use-action.js";
import { usePoll } from "../api/use-poll.js";
import { energy } from "../format.js";
import { useTitle } from "../route.js";
import { Card } from "../ui/card.js";
import { Confirm } from "../ui/confirm.js";
import { Badge, Failure } from "../ui/notice.js";
import { Waiting } from "../ui/waiting.js";
import { nameOf } from "./choices.js";
import { VehicleForm } from "./vehicle-form.js";

const POLL_MS = 60_000;

/** Telemetry carries the id, so it is readable. It is never one that is taken: saving would replace that car. */
function newId(name: string, taken: Vehicle[]): string {
  const stem = (name.toLowerCase().match(/[a-z0-9]+/g) ?? ["car"]).join("-").slice(0, 32);
  for (let count = 1; ; count++) {
    const id = count === 1 ? stem : `${stem}-${count}`;
    if (!taken.some((vehicle) => vehicle.id === id)) return id;
  }
}

const detailsOf = ({ id, capacity_Wh, sites = [] }: Vehicle): string =>
  `${id} · capacity ${energy(capacity_Wh)}${sites.length > 0 ? ` · shared with ${sites.join(", ")}` : ""}`;

/** The wallet's registry. */
export function VehiclesPage(): VNode {
  const { request, mayRegister } = useSession();
  const list = (): Promise<Vehicles> => request<Vehicles>("vehicles");
  const registry = usePoll("vehicles", POLL_MS, list);
  const { error, run } = useAction(registry.refresh);
  const [editing, setEditing] = useState<Vehicle>();
  const [removing, setRemoving] = useState<Vehicle>();
  useTitle("Vehicles");
  if (!registry.data) return <Waiting error={registry.error} />;

  function save(fields: VehicleRequest, form: HTMLFormElement): void {
    run(async () => {
      const id = editing?.id ?? newId(fields.name ?? "", (await list()).vehicles);
      await request(pathOf("vehicles", id), { method: "PUT", body: fields });
      form.reset();
      setEditing(undefined);
    });
  }
  function remove({ id }: Vehicle, confirmed: boolean): void {
    setRemoving(undefined);
    if (confirmed) run(() => request(pathOf("vehicles", id), { method: "DELETE" }));
  }

  return (
    <div class="stack narrow">
      <h1>Vehicles</h1>
      <p class="muted">
        A charger proposes its last car, or else the default. With a capacity, a state of charge that you
        enter advances as the car charges.
      </p>
      <Failure error={error ?? registry.error} />
      <ul class="card lines vehicles" aria-label="Vehicles">
        {registry.data.vehicles.length === 0 && <li class="muted">No vehicles yet.</li>}
        {registry.data.vehicles.map((vehicle) => (
          <li key={vehicle.id} class="row">
            <p>
              <b>{nameOf(vehicle)}</b> <small>{detailsOf(vehicle)}</small>
            </p>
            {vehicle.default && <Badge tone="good">Default</Badge>}
            {mayRegister && (
              <div class="buttons">
                <button aria-label={`Edit ${nameOf(vehicle)}`} onClick={() => setEditing(vehicle)}>
                  Edit
                </button>
                <button aria-label={`Remove ${nameOf(vehicle)}`} onClick={() => setRemoving(vehicle)}>
                  Remove
                </button>
              </div>
            )}
          </li>
        ))}
      </ul>
      {mayRegister && (
        <Card title={editing ? `Edit ${nameOf(editing)}` : "Add a vehicle"}>
          <VehicleForm
            key={editing?.id}
            vehicle={editing}
            onSave={save}
            onCancel={() => setEditing(undefined)}
          />
        </Card>
      )}
      {removing && (
        <Confirm
          title={`Remove ${nameOf(removing)}?`}
          verb="Remove"
          onAnswer={(confirmed) => remove(removing, confirmed)}
        >
          <p>Chargers will no longer propose it. Stored readings keep its id.</p>
        </Confirm>
      )}
    </div>
  );
}
