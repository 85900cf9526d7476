// Requests to the hub, and what all pages know about it.

import { href, reload } from "./address.js";

export const hub = { session: null, site: null, aheadMs: 0, behind: null };

/** The hub's time. It stamps the samples, and a simulation's is not the browser's. */
export const now = () => Date.now() + hub.aheadMs;

export const buildingOf = (id) => hub.site.buildings.find((building) => building.id === id);
export const buildingName = (id) => buildingOf(id)?.name ?? id;

/** The nearest to the track first, which makes it the one that pages open with. */
export const monitoredBuildings = () =>
  hub.site.buildings.filter((building) => building.channels.length).sort((a, b) => a.offset_ft - b.offset_ft);

/** The hub said no, or (status 0) said nothing. The message is fit to show. */
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

const PATIENCE_MS = 120_000;
const POLL_PATIENCE_MS = 15_000;
let visit = new AbortController();

/** Ends the last page's requests and polling. */
export function beginVisit() {
  visit.abort();
  visit = new AbortController();
  return visit.signal;
}

export const isLeaving = (error) => error.name === "AbortError";
const apiHref = (path, query) => href(`api/v1/${path}`, query);

async function refusalOf(response) {
  const { detail } = await response.json().catch(() => ({}));
  const message = typeof detail === "string" ? detail : `the hub answered with status ${response.status}`;
  return new Refusal(response.status, message);
}

async function request(path, query, options, read) {
  const { signal } = visit;
  try {
    const response = await fetch(apiHref(path, query), {
      ...options,
      signal: AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]),
    });
    if (response.status === 401 && path !== "session" && !options.method) {
      hub.session = null;
      reload();
    }
    if (!response.ok) throw await refusalOf(response);
    return await read(response);
  } catch (error) {
    signal.throwIfAborted();
    throw error instanceof Refusal ? error : new Refusal(0, "the hub doesn't answer");
  }
}

async function json(response) {
  const body = response.status === 204 ? null : await response.json();
  if (body?.now) hub.aheadMs = Date.parse(body.now) - Date.now();
  return body;
}

function withBody(method, body) {
  if (body === undefined || body instanceof FormData) return { method, body };
  return { method, body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
}

export const get = (path, query) => request(path, query, {}, json);
export const send = (method, path, body, query) => request(path, query, withBody(method, body), json);

/** Saves a reply as a file. With a plain link, a refusal would replace the page. */
export function download(path, query, body) {
  return request(path, query, body ? withBody("POST", body) : {}, async (response) => {
    const [, name] = /filename="?([^";]+)/.exec(response.headers.get("Content-Disposition")) ?? [];
    const url = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), {
      href: url,
      download: name ?? path.split("/").pop(),
    }).click();
    setTimeout(() => URL.revokeObjectURL(url), PATIENCE_MS);
  });
}

/** Repeats `work` while the page is open and seen, and tells the frame whether its figures are still live. */
export function every(intervalMs, work) {
  const { signal } = visit;
  const tell = (live) =>
    signal.aborted || dispatchEvent(new CustomEvent("contact", { detail: { work, live } }));
  async function turn() {
    if (signal.aborted) return;
    if (!document.hidden) {
      const overdue = setTimeout(tell, POLL_PATIENCE_MS, false);
      try {
        await work();
        tell(true);
      } catch (error) {
        tell(false);
        if (!(error instanceof Refusal || isLeaving(error))) reportError(error);
      }
      clearTimeout(overdue);
    }
    setTimeout(turn, intervalMs);
  }
  setTimeout(turn, intervalMs);
}

/** Shows a route's reply now, and again every so often. */
export async function follow(intervalMs, path, query, show) {
  const refresh = async () => show(await get(path, query));
  await refresh();
  every(intervalMs, refresh);
}
