import type { VNode } from "preact";
import type { ConnectorVehicle, Vehicle, VehicleChoiceRequest } from "../../protocol/api.js";
import { useSession } from "../api/session.js";
import { useAction } from "../api/use-action.js";
import { energy, UNKNOWN, words } from "../format.js";
import { Card } from "../ui/card.js";
import { Facts, Headline } from "../ui/facts.js";
import { Gauge } from "../ui/gauge.js";
import { Badge, Failure } from "../ui/notice.js";
import { ManualCharge, nameOf, Proposal, VehiclePicker } from "./choices.js";

const SOURCES = {
  vehicle: "from the car",
  estimated: "estimated",
  manual: "entered by hand",
  unknown: UNKNOWN,
  user: "registry",
  default: "a default",
};

interface Props {
  title: string;
  path: string;
  connector: ConnectorVehicle;
  registry: Vehicle[];
  onChange: () => void;
}

/** The car at one connector. */
export function SessionCard({ title, path, connector, registry, onChange }: Props): VNode {
  const { request, mayControl } = useSession();
  const { error, run } = useAction(onChange);
  const { der, status, confirmed, proposed } = connector;
  const badge = status && <Badge tone={status === "Faulted" ? "alarm" : "info"}>{words(status)}</Badge>;
  if (!der.connected) {
    return (
      <Card title={title} aside={badge}>
        <p class="muted">
          {der.connected === false ? "No car is plugged in." : "Whether a car is plugged in is unknown."}
        </p>
      </Card>
    );
  }

  const choose = (choice: VehicleChoiceRequest): void =>
    run(() => request(path, { method: "PUT", body: { connector: connector.connector, ...choice } }));
  const capacity = energy(der.vehicle_capacity_Wh);
  const facts = {
    Vehicle: confirmed ? nameOf(confirmed) : (der.vehicle_id ?? UNKNOWN),
    "State of charge": SOURCES[der.SoC_source ?? "unknown"],
    Capacity: der.capacity_source ? `${capacity} (${SOURCES[der.capacity_source]})` : capacity,
    Returned: energy(der.session_export_Wh),
  };
  return (
    <Card title={title} aside={badge}>
      {mayControl && proposed && <Proposal vehicle={proposed} onChoose={choose} />}
      <div class="summary charger">
        <Gauge fraction={der.vehicle_SoC_fract} />
        <Headline value={energy(der.session_import_Wh)} caption="this session" />
        <Facts facts={facts} />
      </div>
      {mayControl && (
        <div class="row">
          <VehiclePicker registry={registry} confirmed={confirmed} onChoose={choose} />
          <ManualCharge
            isSet={der.SoC_source === "manual" || der.SoC_source === "estimated"}
            onChoose={choose}
          />
        </div>
      )}
      <Failure error={error} />
    </Card>
  );
}
