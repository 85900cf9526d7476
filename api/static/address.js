// The address holds all of a view's state, so that any view can be shared.

export const ROOT = new URL("../", import.meta.url).pathname;

/** A path below the root with a query. Blank values are left out, and a list repeats its name. */
export function href(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) => [value].flat().map((each) => [name, each]));
  const search = new URLSearchParams(pairs.filter(([, value]) => value != null && value !== ""));
  return `${ROOT}${path}${String(search) && `?${search}`.replaceAll("%3A", ":")}`;
}

export const currentPath = () => location.pathname.slice(ROOT.length);
export const currentQuery = () => Object.fromEntries(new URLSearchParams(location.search));

/** This view's address, with some parameters changed. */
export const changed = (changes) => href(currentPath(), { ...currentQuery(), ...changes });

/** Records a change that the page has made by itself. */
export const remember = (changes) => history.replaceState(null, "", changed(changes));

export function go(address) {
  history[address === location.pathname + location.search ? "replaceState" : "pushState"](null, "", address);
  reload();
}

export const reload = () => dispatchEvent(new Event("visit"));

export const eventHref = (id) => href(`events/${encodeURIComponent(id)}`);
export const runHref = (id) => href(`runs/${encodeURIComponent(id)}`);
export const vehicleHref = (vehicle, query) => href("fleet", { ...query, vehicle });
export const buildingHref = (id, query) => href(`buildings/${encodeURIComponent(id)}`, query);
export const channelHref = (id, query) => href(`channels/${encodeURIComponent(id)}`, query);
