// What surrounds every page: navigation, the clock, the monitor's health, units and signing in.

import { currentPath, href, reload } from "./address.js";
import { fill, h, patch } from "./dom.js";
import { every, get, hub, now, send } from "./hub.js";
import { clock, date, zoneName } from "./time.js";
import { badge } from "./ui/badges.js";
import { action, segments } from "./ui/forms.js";
import { icon } from "./ui/icons.js";
import { signInHref } from "./ui/layout.js";
import { UNITS, chooseUnit, counted, unitId } from "./units.js";

/** Each entry: its name, its icon, and the paths that belong to it, its own first. */
const MENU = {
  Monitor: [
    ["Campus", "campus", "", "buildings", "channels"],
    ["Trains", "train", "runs"],
    ["Fleet", "wheel", "fleet"],
    ["Events", "wave", "events"],
    ["Trends", "trend", "trends"],
  ],
  Research: [
    ["Did the ground move?", "search", "ask", "anomalies"],
    ["When to run", "wait", "plan"],
    ["Compare buildings", "trend", "compare"],
    ["What if", "sliders", "what-if"],
    ["Reports", "report", "reports"],
    ["Subscribe", "bell", "subscribe"],
  ],
  Operate: [
    ["Health", "gauge", "health"],
    ["Mail and silences", "mail", "mail", "silences"],
    ["Settings and log", "sliders", "settings", "changes"],
    ["API", "code", "docs"],
  ],
};
const [HEALTH_EVERY_MS, PROGRESS_EVERY_MS] = [10_000, 1500];

const [menu, pages, bar, offline, banners] = ["menu", "pages", "bar", "offline", "banners"].map((id) =>
  document.getElementById(id),
);
const siteClock = h("span.clock");
const health = h("a.health", { href: href("health") });
const failing = new Set();
let liveAt = null;

function showMenu() {
  const section = currentPath().split("/")[0];
  const entry = ([name, picture, ...paths]) =>
    h("a", { href: href(paths[0]), "aria-current": paths.includes(section) && "page" }, icon(picture), name);
  patch(
    pages,
    Object.entries(MENU).map(([title, entries]) => h("div", h("p", title), entries.map(entry))),
  );
  menu.ariaExpanded = "false";
}

function showClock() {
  if (hub.site) patch(siteClock, h("span.day", date(now())), h("b", clock(now())), zoneName());
}

function showBanners() {
  const { site, behind } = hub;
  patch(
    banners,
    site?.simulated &&
      h("p.simulated", h("b", "Simulated data. "), "No real sensor measured what is shown here."),
    behind &&
      h(
        "p",
        behind.sentence,
        behind.done != null && h("progress", { value: behind.done, "aria-label": "Catching up" }),
      ),
  );
}

async function showHealth() {
  const { status, faults, time, behind } = await get("health");
  // A fast simulation runs ahead of the browser, and not every page asks for the time.
  hub.aheadMs = Math.max(hub.aheadMs, Date.parse(time) - Date.now());
  hub.behind = behind;
  const words = status === "ok" ? "Monitor healthy" : counted(faults.length, "fault");
  patch(health, status === "ok" && behind ? badge(behind.state) : badge(status, words));
  showBanners();
}

function showContact({ detail: { work, live } }) {
  failing[live ? "delete" : "add"](work);
  if (!failing.size) liveAt = now();
  document.body.classList.toggle("stale", failing.size > 0);
  patch(
    offline,
    failing.size > 0 &&
      `The hub doesn't answer. This page is as it was at ${clock(liveAt)}, and is not live.`,
  );
}

async function signOut() {
  hub.session = await send("DELETE", "session");
  reload();
}

function switchUnit(id) {
  chooseUnit(id);
  reload();
}

export function showFrame() {
  const { role, name, may_read } = hub.session;
  showMenu();
  showClock();
  showBanners();
  failing.clear();
  showContact({ detail: { live: true } });
  if (!may_read) return fill(bar);
  const units = Object.entries(UNITS).map(([id, { name }]) => [id, name]);
  fill(
    bar,
    siteClock,
    health,
    segments("Units", units, unitId(), switchUnit),
    role
      ? action(`Sign out (${name ?? role})`, signOut, { look: "plain" })
      : h("a.button.plain", { href: signInHref() }, "Sign in"),
  );
  // If this fails, so will the page, which says why.
  showHealth().catch(() => fill(health));
  every(HEALTH_EVERY_MS, showHealth);
  every(PROGRESS_EVERY_MS, async () => hub.behind && showHealth());
}

export function startFrame() {
  // These are relative in the shell, and would follow the address as it changes.
  document.querySelector("link[rel=icon]").href = href("static/logo.svg");
  document.querySelector(".brand").href = href("");
  showMenu();
  menu.addEventListener("click", () => {
    menu.ariaExpanded = String(menu.ariaExpanded !== "true");
  });
  document.getElementById("skip").addEventListener("click", () => document.querySelector("main").focus());
  addEventListener("contact", showContact);
  setInterval(showClock, 500);
}
