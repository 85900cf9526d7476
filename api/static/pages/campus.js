// The campus at a glance.

import { buildingHref, eventHref, href, runHref } from "../address.js";
import { lineMap, resultOf, stopHref, stopState } from "../charts/line-map.js";
import { h, patch } from "../dom.js";
import { buildingName, follow, hub, now } from "../hub.js";
import { SECOND, ago, clock, duration, ms, shortMoment } from "../time.js";
import { STATES, badge, direction, excess, worstBand } from "../ui/badges.js";
import { card, empty, footnote, heading, mainAndSide, notice, tile, tiles } from "../ui/layout.js";
import { longTable, twoLines } from "../ui/table.js";
import { terms } from "../ui/terms.js";
import { NONE, count, counted, directionName, signed, speedWithUnit } from "../units.js";
import { estimatesCard } from "./estimates.js";
import { meanTrainsCard } from "./mean-train.js";

const POLL_MS = 2000;
const SILENCES_MS = 30_000;
const PASSING_MS = 4 * SECOND;
const WORST_FIRST = [
  "exceeds",
  "mean_exceeds",
  "no_data",
  "candidate",
  "inconclusive",
  "mean_complies",
  "complies",
];
const ARRIVALS_SHOWN = 5;
const OVER_LIMIT_SHOWN = 5;
const CARD_PADDING_PX = 42;

const rank = (stop) =>
  WORST_FIRST.includes(stopState(stop)) ? WORST_FIRST.indexOf(stopState(stop)) : WORST_FIRST.length;
const worstFirst = (a, b) =>
  rank(a) - rank(b) || (resultOf(b)?.worst_excess_db ?? 0) - (resultOf(a)?.worst_excess_db ?? 0);
const link = (stop) => h("a", { href: stopHref(stop) }, stop.name);
const sum = (stops, name) => stops.reduce((total, stop) => total + stop[name], 0);

/** While the hub catches up, a place's data isn't missing but on its way. */
export const stateBadge = (stop) =>
  badge(stop.state === "no_data" && hub.behind?.state === "catching_up" ? "catching_up" : stopState(stop));

const SENSED = [
  ["Place", (stop) => twoLines(link(stop), stop.kind === "sentinel" && "Sentinel")],
  ["State", stateBadge, "state"],
  [
    "Latest train",
    ({ latest }) =>
      latest
        ? twoLines(
            h(
              "a.margin",
              { href: eventHref(latest.id), title: latest.sentence },
              latest.verdict ? [h("b", excess(latest)), " ", worstBand(latest)] : "Passed",
            ),
            ago(latest.centre),
          )
        : NONE,
  ],
  [
    "Over / trains",
    (stop) => `${stop.kind === "sentinel" ? NONE : count(stop.exceedances_24h)} / ${count(stop.trains_24h)}`,
    "number",
  ],
  ["Data age", (stop) => (stop.data_age_s == null ? "Never" : duration(stop.data_age_s)), "number"],
];

function summary(sensed) {
  const buildings = sensed.filter((stop) => stop.kind === "building");
  const inState = (state) => buildings.filter((stop) => stopState(stop) === state).length;
  const silent = sensed.filter((stop) => stop.state === "no_data");
  const judged = buildings.filter((stop) => resultOf(stop)?.worst_excess_db != null);
  const [worst] = judged.sort(worstFirst);
  const unsettled = [
    inState("mean_exceeds") && `${inState("mean_exceeds")} by the mean train`,
    inState("candidate") && counted(inState("candidate"), "candidate"),
    inState("inconclusive") && `${inState("inconclusive")} inconclusive`,
    inState("no_data") && `${inState("no_data")} with no data`,
  ];
  const outOf = (part, whole) => [count(part), h("small", ` of ${count(whole)}`)];
  return tiles(
    tile(
      "Buildings over a limit",
      judged.length ? outOf(inState("exceeds") + inState("mean_exceeds"), buildings.length) : NONE,
      unsettled.filter(Boolean).join(", ") ||
        `${buildings.some((stop) => stop.over_limit) ? "Now, or at" : "At"} their latest ${inState("mean_complies") ? "or mean " : ""}train`,
    ),
    tile(
      "Worst margin",
      excess(worst && resultOf(worst)),
      worst
        ? [
            worst.name,
            " ",
            h("span.margin", worstBand(resultOf(worst))),
            stopState(worst) === "inconclusive" && ", inconclusive",
            stopState(worst).startsWith("mean_") && ", mean train",
          ]
        : "No current verdict",
    ),
    tile(
      "Exceedances in 24 h",
      count(sum(buildings, "exceedances_24h")),
      h(
        "a",
        { href: href("events", { verdict: "exceeds" }) },
        `In ${counted(sum(buildings, "trains_24h"), "passage")}`,
      ),
    ),
    tile(
      "Places reporting",
      outOf(sensed.length - silent.length, sensed.length),
      silent.length
        ? h(
            "a",
            { href: href("health") },
            hub.behind ? STATES[hub.behind.state][0] : `${count(silent.length)} silent`,
          )
        : "None is silent",
    ),
  );
}

export function countdown({ time, sigma_s }) {
  const leftMs = ms(time) - now();
  return leftMs < PASSING_MS ? "passing" : `in ${Math.round(leftMs / SECOND)} ± ${Math.ceil(sigma_s)} s`;
}

/** Those that have a sensor or are expected over their threshold matter most. */
function notableArrivals({ arrivals }, sensed) {
  const ahead = arrivals.filter(({ time }) => ms(time) > now() - PASSING_MS);
  const notable = ahead.filter(
    ({ building, excess_db }) => excess_db > 0 || sensed.some(({ id }) => id === building),
  );
  return (notable.length ? notable : ahead).slice(0, ARRIVALS_SHOWN);
}

function approachBlock(approach, sensed) {
  const arrival = (each) =>
    h(
      "li",
      h("a", { href: buildingHref(each.building) }, buildingName(each.building)),
      h("span.when", countdown(each)),
      each.excess_db != null && h("small", `Expected ${signed(each.excess_db, 0)} dB against its threshold`),
    );
  return h(
    "article.approach",
    { "data-key": approach.run_id },
    h(
      "header",
      h("a", { href: runHref(approach.run_id) }, direction(approach.direction)),
      h("small", `${speedWithUnit(approach.speed_mph)}${approach.speed_measured ? "" : " assumed"}`),
      approach.roughness && badge("rough"),
    ),
    h("ol", notableArrivals(approach, sensed).map(arrival)),
  );
}

function slowOrder(approach, sensed) {
  const next = notableArrivals(approach, sensed).find(({ time }) => ms(time) > now() + PASSING_MS);
  return notice(
    "bad",
    h(
      "b",
      `Slow order advised for the ${directionName(approach.direction)} train seen at ${clock(approach.seen)}. `,
    ),
    approach.roughness,
    next && ` It reaches ${buildingName(next.building)} ${countdown(next)}.`,
  );
}

export const overLimitNotice = ({ name, state, over_limit }) =>
  over_limit &&
  state !== "no_data" &&
  notice(
    "bad",
    h("a", { href: eventHref(over_limit.id) }, `${name} is over its limit`),
    `, since ${shortMoment(over_limit.start)}. ${over_limit.sentence}`,
  );

function silenceNotices() {
  const box = h("div.pile");
  const words = ({ building, end, reason }) =>
    notice(
      "info",
      h("a", { href: href("silences") }, "Mail is silenced"),
      ` for ${building ? buildingName(building) : "all buildings"} until ${shortMoment(end)}: ${reason}`,
    );
  const show = ({ silences }) => patch(box, silences.filter(({ state }) => state === "active").map(words));
  return follow(SILENCES_MS, "silences", {}, show).then(() => box);
}

const mapKey = () =>
  h(
    "div.legend",
    h("span", h("i.solid"), "Measured"),
    h("span", h("i.hollow"), "≤ Upper bound"),
    h("span", h("i.dashed"), "≈ Estimated, no sensor"),
    h("span", "≲ Estimated upper bound"),
    hub.site.line.stops.length > 0 && h("span", h("i.platform"), "Platform"),
  );

export async function campusPage() {
  const [advice, figures, map, approaching] = [h("div.pile"), h("div"), h("div.scroll"), h("div")];
  const wordsOf = (stop) => `${stop.name} ${stop.channel ?? ""} ${STATES[stopState(stop)][0]}`;
  const sensedTable = longTable("Monitored places", SENSED, {
    wordsOf,
    key: ({ id }) => id,
    parameter: "find",
  });
  const means = meanTrainsCard();
  const [estimates, mapTerms] = [h("div.pile"), h("div")];
  const mapCard = card(
    "Along the line",
    {
      about:
        "The latest train against each building's limit, in dB, or the mean train where only that gives an answer. Places are evenly spaced.",
      actions: mapKey(),
    },
    map,
    mapTerms,
  );

  await follow(POLL_MS, "campus", {}, ({ stops, approaches }) => {
    const sensed = stops.filter((stop) => stop.channel);

    patch(
      advice,
      approaches.filter((each) => each.roughness).map((each) => slowOrder(each, sensed)),
      sensed
        .filter((stop) => stop.over_limit)
        .slice(0, OVER_LIMIT_SHOWN)
        .map(overLimitNotice),
    );
    patch(figures, summary(sensed));
    patch(map, lineMap(stops, approaches, map.clientWidth || firstWidth()));
    patch(
      approaching,
      approaches.length
        ? approaches.map((each) => approachBlock(each, sensed))
        : empty("No train is approaching", "One appears here as soon as a station has seen it."),
    );
    sensedTable.show(sensed.sort(worstFirst));
    means.show(sensed);
    patch(estimates, estimatesCard(stops.filter((stop) => !stop.channel)));
    patch(mapTerms, terms(stops.some(({ kind }) => kind === "sentinel") && "Sentinel"));
    mapCard.hidden = !map.firstChild;
  });

  const monitored = card(
    "Monitored",
    { about: "The worst first. Counts are of the last 24 hours." },
    sensedTable,
    footnote(
      "A candidate is over its limit, but something other than the train may have made it so. Only confirmed exceedances are mailed.",
    ),
  );
  return [
    heading("Campus", { about: "Ground vibration, live, against each building's limits." }),
    advice,
    hub.site.mail && (await silenceNotices()),
    figures,
    mapCard,
    hub.site.follows_trains ? mainAndSide(monitored, card("Approaching trains", {}, approaching)) : monitored,
    means,
    estimates,
  ];
}

/** The map is first drawn before it is on the page. */
const firstWidth = () => document.querySelector("main > *").offsetWidth - CARD_PADDING_PX;
