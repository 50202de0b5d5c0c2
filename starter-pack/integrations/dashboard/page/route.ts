import { Shared } from "./shared.ts";

export type Params = Record<string, string | undefined>;

/** All that a view shows is in the fragment, so that Back and bookmarks work. */
export interface Route {
  view: string;
  params: Params;
}

function current(): Route {
  const [, view = "", query] = /^#\/([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  return { view, params: Object.fromEntries(new URLSearchParams(query)) };
}

export const route = new Shared(current());
addEventListener("hashchange", () => route.set(current()));

export function href(view: string, params: Params = {}): string {
  const given = Object.entries(params).flatMap(([name, value]) => (value ? [[name, value]] : []));
  return `#/${view}${given.length > 0 ? `?${new URLSearchParams(given)}` : ""}`;
}

/** Changes the current view's parameters, and adds nothing to the browser's history. */
export function change(params: Params): void {
  history.replaceState(null, "", href(route.value.view, { ...route.value.params, ...params }));
  route.set(current());
}
