/**
 * Pages are addressed in the fragment: `#/vehicles`, `#/fleet[?<filters>]`, `#/sites/<site>`, and
 * `#/sites/<site>/<thing>/<device>[/health]`.
 */
import { useEffect, useState } from "preact/hooks";
import { pathOf } from "./api/request.js";

export const linkTo = (...segments: string[]): string => `#/${pathOf(...segments)}`;

export interface Route {
  path: string[];
  query: URLSearchParams;
}

function currentRoute(): Route {
  const [path = "", ...rest] = location.hash.split("?");
  const query = new URLSearchParams(rest.join("?"));
  try {
    return { path: path.split("/").slice(1).map(decodeURIComponent), query };
  } catch {
    return { path: [], query };
  }
}

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const follow = (): void => setRoute(currentRoute());
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return route;
}

export function useTitle(title: string): void {
  useEffect(() => void (document.title = `${title} · Sunbridge`), [title]);
}
