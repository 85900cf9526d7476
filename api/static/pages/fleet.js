// The agency's vehicles, ranked by their level above 30 Hz, and each one's history.

import { runHref, vehicleHref } from "../address.js";
import { vehicleChart } from "../charts/vehicle.js";
import { h } from "../dom.js";
import { get, hub, send } from "../hub.js";
import { ago, clock, date, shortMoment } from "../time.js";
import { badge, direction } from "../ui/badges.js";
import { field, filters, form, input, periodFields, submit } from "../ui/forms.js";
import { card, empty, footnote, heading, later, notice, operatorsOnly, tile, tiles } from "../ui/layout.js";
import { table, twoLines } from "../ui/table.js";
import { NONE, count, counted, percent, signed } from "../units.js";

const MOST_LISTED = 50;
const TURNS = { rough: "Turned rough", usual: "Usual again" };
const METHOD = "Each run's level above 30 Hz, against trains of like direction, speed and length.";

const decibels = (db) => (db == null ? NONE : `${signed(db)} dB`);
const sureness = (chance) => `${Math.min(Math.floor(100 * chance), 99)}\u00a0%\u00a0sure`;
const stateBadge = ({ state }) => badge(state, state === "unknown" ? "Too few runs" : undefined);
const turnWords = (turn) => [`${TURNS[turn.to]} `, h("a", { href: runHref(turn.run_id) }, shortMoment(turn.time))];

/** A run's match. An open one is never shown as a name. */
export const vehicleWords = ({ vehicle, likeliest, chance }) =>
  vehicle
    ? twoLines(h("a", { href: vehicleHref(vehicle) }, vehicle), ` (${sureness(chance)})`)
    : twoLines("Open", ` (perhaps ${likeliest}, ${sureness(chance)})`);

async function vehiclePage({ vehicle, start, end }) {
  const found = await get("fleet/history", { vehicle, start, end });
  const columns = [
    ["Time", (run) => twoLines(h("a", { href: runHref(run.run_id) }, clock(run.time)), date(run.time))],
    ["Direction", (run) => direction(run.direction), "plain"],
    ["Over like trains", (run) => decibels(run.over_db), "number"],
    ["Match", (run) => sureness(run.chance), "number"],
  ];
  return [
    heading(`Vehicle ${vehicle}`, { back: ["Fleet", "fleet"], about: METHOD }),
    tiles(
      tile("Wheels", stateBadge(found), found.turns.length > 0 && turnWords(found.turns.at(-1))),
      tile("Lately", decibels(found.latest_db), "The median of its last five runs"),
      tile("Whole period", decibels(found.median_db), `The median of ${counted(found.runs, "run")}`),
    ),
    card(
      "History",
      {},
      found.latest_db == null ? empty("No run could be compared yet") : vehicleChart(found),
      found.turns.map((turn) => footnote(turnWords(turn))),
    ),
    card(
      "Runs",
      { about: found.runs > MOST_LISTED && `The latest ${MOST_LISTED}.` },
      table("Runs", columns, found.history.slice(-MOST_LISTED).reverse()),
    ),
  ];
}

function ranking(fleet, period) {
  const columns = [
    ["Vehicle", (each) => h("a", { href: vehicleHref(each.vehicle, period) }, each.vehicle)],
    ["Wheels", stateBadge, "state"],
    ["Last five runs", (each) => h("b", decibels(each.latest_db)), "number"],
    ["Whole period", (each) => decibels(each.median_db), "number"],
    ["Runs", (each) => count(each.runs), "number"],
    ["Last run", (each) => shortMoment(each.last), "prose"],
    ["Last change", (each) => each.turns.length > 0 && turnWords(each.turns.at(-1)), "prose"],
  ];
  const rough = fleet.vehicles.filter((each) => each.state === "rough");
  const feed = fleet.last_report ? ago(fleet.last_report) : "No news yet";
  return h(
    "div.pile",
    tiles(
      tile("Rough vehicles", count(rough.length), `Of ${fleet.vehicles.length}; from ${fleet.rough_db} dB over like trains`),
      tile(
        "Runs with a vehicle",
        percent(fleet.runs ? fleet.named_runs / fleet.runs : null),
        `${count(fleet.named_runs)} of ${count(fleet.runs)}. A doubtful match is left open`,
      ),
      tile("Agency's feed", fleet.has_feed ? feed : "None", fleet.has_feed ? "Its last news of this line" : "Set [vehicles], or upload a log"),
    ),
    card(
      "Vehicles",
      { about: "The roughest first, in dB over like trains. By default, over the last 30 days." },
      fleet.vehicles.length
        ? table("Vehicles", columns, fleet.vehicles)
        : empty("No run has a vehicle yet", "That takes the agency's feed or a train log, and sensors at two places along the line."),
    ),
  );
}

function logCard(uploaded) {
  async function upload(_, element) {
    const { rows, runs, named_runs } = await send("POST", "fleet/log", new FormData(element));
    await uploaded();
    return notice("good", `${counted(rows, "row")} taken. Of ${counted(runs, "run")} in that time, ${count(named_runs)} have a vehicle.`);
  }
  const file = input("file", null, { type: "file", accept: ".csv,.txt,.xlsx,.xls", required: true });
  return card(
    "Train log",
    { about: "The agency's own list of which vehicle ran when. It replaces earlier logs of the same time." },
    hub.session.may_operate
      ? form(upload, field("Log", file, "CSV or Excel, with the columns time, vehicle, direction and stop."), h("div", submit("Upload")))
      : operatorsOnly("upload a train log"),
  );
}

export function fleetPage({ vehicle, start, end }) {
  if (vehicle) return vehiclePage({ vehicle, start, end });
  const list = later(async () => ranking(await get("fleet", { start, end }), { start, end }));
  return [
    heading("Fleet", { about: METHOD }),
    filters(periodFields({ start, end })),
    list,
    logCard(list.load),
  ];
}
