// Shows the page that the address names.

import { ROOT, currentPath, currentQuery, go } from "./address.js";
import { fill } from "./dom.js";
import { showFrame, startFrame } from "./frame.js";
import { beginVisit, get, hub, isLeaving } from "./hub.js";
import { anomaliesPage } from "./pages/anomalies.js";
import { askPage } from "./pages/ask.js";
import { buildingPage, channelPage } from "./pages/building.js";
import { campusPage } from "./pages/campus.js";
import { changesPage } from "./pages/changes.js";
import { comparePage } from "./pages/compare.js";
import { eventPage } from "./pages/event.js";
import { eventsPage } from "./pages/events.js";
import { fleetPage } from "./pages/fleet.js";
import { healthPage } from "./pages/health.js";
import { mailPage } from "./pages/mail.js";
import { planPage } from "./pages/plan.js";
import { reportsPage } from "./pages/reports.js";
import { settingsPage } from "./pages/settings.js";
import { signInPage } from "./pages/sign-in.js";
import { silencesPage } from "./pages/silences.js";
import { subscribePage } from "./pages/subscribe.js";
import { trainPage } from "./pages/train.js";
import { trainsPage } from "./pages/trains.js";
import { trendsPage } from "./pages/trends.js";
import { whatIfPage } from "./pages/what-if.js";
import { failure, heading, loading } from "./ui/layout.js";
import { settleUnit } from "./units.js";

/** A page takes the query and the id in its path, and gives its elements. api/pages.py has the same paths. */
const PAGES = new Map([
  ["", campusPage],
  ["anomalies", anomaliesPage],
  ["ask", askPage],
  ["buildings/ID", buildingPage],
  ["changes", changesPage],
  ["channels/ID", channelPage],
  ["compare", comparePage],
  ["events", eventsPage],
  ["events/ID", eventPage],
  ["fleet", fleetPage],
  ["health", healthPage],
  ["mail", mailPage],
  ["plan", planPage],
  ["reports", reportsPage],
  ["runs", trainsPage],
  ["runs/ID", trainPage],
  ["settings", settingsPage],
  ["sign-in", signInPage],
  ["silences", silencesPage],
  ["subscribe", subscribePage],
  ["trends", trendsPage],
  ["what-if", whatIfPage],
]);

const main = document.querySelector("main");
const pageAt = (path) => PAGES.get(path.replace(/\/[^/]+$/, "/ID"));
let shownPath = null;

async function content(path) {
  hub.session ??= await get("session");
  if (hub.session.may_read) {
    hub.site ??= await get("site");
    settleUnit();
  }
  showFrame();
  const page = hub.session.may_read ? pageAt(path) : signInPage;
  return page(currentQuery(), decodeURIComponent(path.split("/")[1] ?? ""));
}

async function visit() {
  const signal = beginVisit();
  const path = currentPath();
  const [first, samePage, focused] = [shownPath === null, path === shownPath, document.activeElement.id];
  shownPath = path;
  main.ariaBusy = "true";
  // A page that is only filtered anew keeps its height, and so its scroll position.
  main.style.minHeight = samePage ? `${scrollY + innerHeight - main.offsetTop}px` : "";
  if (!samePage) fill(main, loading());
  const elements = await content(path).catch((error) =>
    isLeaving(error)
      ? []
      : [heading(error.status === 404 ? "Not found" : "This page can't be shown"), failure(error, visit)],
  );
  if (signal.aborted) return;
  fill(main, elements);
  main.ariaBusy = "false";
  document.title = `${main.querySelector("h1").textContent} · groundwatch`;
  if (!samePage) scrollTo(0, 0);
  if (!first) ((samePage && document.getElementById(focused)) || main).focus({ preventScroll: true });
}

function followLink(click) {
  const link = click.target.closest("a[href]");
  if (!link || click.button || click.ctrlKey || click.metaKey || click.shiftKey || click.altKey) return;
  const url = new URL(link.getAttribute("href"), location.href);
  if (url.origin !== location.origin || !pageAt(url.pathname.slice(ROOT.length))) return;
  click.preventDefault();
  go(url.pathname + url.search);
}

addEventListener("click", followLink);
addEventListener("popstate", visit);
addEventListener("visit", visit);
startFrame();
visit();
