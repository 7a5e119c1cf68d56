import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { TokenInfo } from "../protocol/api.js";
import type { Request } from "./api/request.js";
import { SessionContext } from "./api/session.js";
import { usePoll } from "./api/use-poll.js";
import { VehiclesPage } from "./charger/vehicles-page.js";
import { FleetPage } from "./fleet/fleet-page.js";
import { linkTo, type Route, useRoute } from "./route.js";
import { SitePage } from "./site/site-page.js";
import { SitesPage } from "./site/sites-page.js";
import { Brand } from "./ui/brand.js";
import { Failure } from "./ui/notice.js";

const HOUR_MS = 3_600_000;

const TABS = { sites: "Sites", fleet: "Fleet", vehicles: "Vehicles" };

function Page({ path: [page, site, thing, device, view], query }: Route): VNode {
  if (page === "fleet") return <FleetPage query={query} />;
  if (page === "vehicles") return <VehiclesPage />;
  if (page === "sites" && site)
    return <SitePage key={site} name={site} thing={thing} device={device} view={view} />;
  return <SitesPage />;
}

/** The bar and the page, for a token. */
export function Shell({ request, onSignOut }: { request: Request; onSignOut: () => void }): VNode {
  const route = useRoute();
  const { data: token, error } = usePoll("token", HOUR_MS, () => request<TokenInfo>("token"));
  const mayControl = token?.scopes.includes("control") ?? false;
  const session = useMemo(
    () => ({ request, mayControl, mayRegister: mayControl && !token?.site }),
    [request, token],
  );
  const tab = Object.keys(TABS).find((name) => name === route.path[0]) ?? "sites";
  return (
    <SessionContext.Provider value={session}>
      <header class="bar">
        <Brand />
        <nav>
          {Object.entries(TABS).map(([name, label]) => (
            <a
              key={name}
              href={name === "sites" ? linkTo() : linkTo(name)}
              aria-current={name === tab ? "page" : undefined}
            >
              {label}
            </a>
          ))}
        </nav>
        {token && <small class="wallet">{`${token.wallet} · ${token.scopes.join(", ")}`}</small>}
        <button class="quiet" onClick={onSignOut}>
          Sign out
        </button>
      </header>
      <main>{token ? <Page {...route} /> : <Failure error={error} />}</main>
    </SessionContext.Provider>
  );
}
