// What if trains ran faster, or the track were different? The prediction, with the measurements over it.

import { changed, remember } from "../address.js";
import { resolvedAndBounds, series, spectrum } from "../charts/spectrum.js";
import { h } from "../dom.js";
import { buildingOf, get, monitoredBuildings } from "../hub.js";
import { badge, excess, margin, worstBand } from "../ui/badges.js";
import { field, input, named, numberInput, select } from "../ui/forms.js";
import { card, empty, footnote, heading, later, notice, sentence, tile, tiles } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { terms } from "../ui/terms.js";
import {
  NONE,
  chance,
  count,
  counted,
  fixed,
  level,
  signed,
  speed,
  speedUnit,
  speedWithUnit,
  unit,
} from "../units.js";

const USUAL_MPH = 30;
const SPEEDS_SAMPLED = 50;
const SIGMA_FILL = "rgba(35, 121, 90, 0.11)";

const shown = (mph) => Number(speed(mph).toFixed(1));
const speedNames = () => (speedUnit() === "mph" ? ["speed_mph", "up_to_mph"] : ["speed_km_h", "up_to_km_h"]);
const inSiteUnits = (text) =>
  text.replace(/([\d.]+) mph/g, (_, mph) => `${shown(Number(mph))} ${speedUnit()}`);
const speedRanges = (ranges) =>
  ranges.map(([low, high]) => (low === high ? shown(low) : `${shown(low)}–${shown(high)}`)).join(", ");
const complying = (each) =>
  each.exceeds == null
    ? NONE
    : each.complying_speeds_mph.length
      ? `${speedRanges(each.complying_speeds_mph)} ${speedUnit()}`
      : "None";
const outcome = ({ exceeds }) =>
  exceeds == null ? badge("not_judged") : exceeds ? badge("exceeds", "Over") : badge("complies", "Under");

/** A building's last week of trains, and the speeds that they ran at. */
async function measurementsAt(building) {
  const [channel] = buildingOf(building)?.channels ?? [];
  if (!channel) return null;
  const stack = await get("stack", { channel });
  const { events } = await get("events", { channel, kind: "train", limit: SPEEDS_SAMPLED });
  const speeds = events
    .map((each) => each.speed_mph)
    .filter(Boolean)
    .sort((a, b) => a - b);
  return stack.passages ? { stack, speed_mph: speeds[speeds.length >> 1] } : null;
}

function noiseTile({ noise }) {
  if (!noise) return tile("Ground-borne noise", NONE);
  const standing =
    noise.exceeds == null
      ? "not judged, as audible bands are missing"
      : noise.exceeds
        ? "over it"
        : "under it";
  return tile(
    "Ground-borne noise",
    `${count(noise.basement_dba)} dBA`,
    `In the basement; ${count(noise.first_floor_dba)} on the first floor. Limit ${noise.limit_dba}: ${standing}`,
  );
}

function termsTable(prediction) {
  const term = (title, name, write = fixed) => [title, (n) => write(prediction[name][n]), "number"];
  return h(
    "details.figures",
    h("summary", "The terms, band by band"),
    table(
      "Terms",
      [
        ["Band, Hz", (n) => prediction.bands_hz[n]],
        term("FDL, dB", "fdl_db"),
        term("LSR, dB", "lsr_db"),
        term("Track, dB", "track_adjustment_db"),
        term("Building, dB", "building_response_db"),
        ["Trains, dB", () => fixed(prediction.trains_db), "number"],
        term(`Level, ${unit().name}`, "level_vdb", level),
        term("Threshold", "threshold_vdb", level),
        term("Excess, dB", "excess_db", signed),
        term("Chance over", "band_probability", chance),
      ],
      [...prediction.bands_hz.keys()],
      { grid: true },
    ),
  );
}

function buildingResult(prediction, sigma_db, measured, chart) {
  const { bands_hz, level_vdb } = prediction;
  const spread = (sign) => level_vdb.map((vdb) => (vdb == null ? null : vdb + sign * sigma_db));
  chart.show(
    series(`Predicted ± ${sigma_db} dB`, "prediction", bands_hz, level_vdb, {
      lower: spread(-1),
      upper: spread(1),
      shaded: true,
      fill: SIGMA_FILL,
    }),
    series("Threshold", "limit", bands_hz, prediction.threshold_vdb),
    measured && resolvedAndBounds("Measured trains", measured.stack),
  );
  const speeds = speedRanges([prediction.speed_range_mph]);
  const measurement =
    measured &&
    `Measured: the mean of ${counted(measured.stack.passages, "single train")} in the last week${measured.speed_mph ? `, at about ${speedWithUnit(measured.speed_mph)}` : ""}, with its 95 % interval. It doesn't follow the settings above.`;
  return [
    tiles(
      tile("Predicted excess", excess(prediction), [outcome(prediction), " ", worstBand(prediction)]),
      tile("Chance of exceeding", chance(prediction.probability), `With σ = ${sigma_db} dB`),
      tile("Speeds that comply", complying(prediction), "Of those that were tested"),
      noiseTile(prediction),
    ),
    card(
      `${prediction.name} at ${speeds} ${speedUnit()}`,
      { about: `FDL + LSR for ${counted(prediction.trains, "train")}, track form ${prediction.track}.` },
      chart,
      footnote(
        measurement ?? "No train has been measured here in the last week.",
        prediction.unpredicted_bands_hz.length > 0 &&
          ` Nothing is predicted at ${prediction.unpredicted_bands_hz.join(", ")} Hz.`,
      ),
      terms("FDL", "LSR", "VdB"),
      termsTable(prediction),
    ),
  ];
}

function campusResult({ predictions, group, source }) {
  const about =
    group &&
    `${group.exceeding.length} of ${counted(group.buildings, "building")} are predicted over their threshold. The chance that at least one is: ${chance(group.probability_if_correlated)} if they share one error, ${chance(group.probability)} if their errors are independent.`;
  const rows = predictions.toSorted((a, b) => (b.worst_excess_db ?? -1e3) - (a.worst_excess_db ?? -1e3));
  return card(
    "Every building",
    { about },
    table(
      "Predictions",
      [
        [
          "Building",
          (each) =>
            h("a", { href: changed({ building: each.building }), onclick: () => scrollTo(0, 0) }, each.name),
        ],
        ["Predicted", outcome, "state"],
        ["Against the threshold", margin],
        ["Chance", (each) => chance(each.probability), "number"],
        ["Speeds that comply", complying, "number"],
        ["Track form", (each) => each.track],
      ],
      rows,
    ),
    footnote(`Source: ${sentence(source)}`),
  );
}

function controls(choices, query, onchange) {
  const speeds = choices.tracks.flatMap((track) => track.speeds_mph);
  const range = { min: Math.floor(shown(Math.min(...speeds))), max: Math.floor(shown(Math.max(...speeds))) };
  const [speedName, upToName] = speedNames();
  const usual = Math.min(Math.max(Math.round(speed(USUAL_MPH)), range.min), range.max);
  const typed = numberInput(speedName, query[speedName] ?? usual, range);
  const slider = input("slider", typed.value, {
    ...range,
    type: "range",
    name: null,
    "aria-label": "Speed slider",
    oninput: () => {
      typed.value = slider.value;
    },
  });
  typed.addEventListener("input", () => {
    slider.value = typed.value;
  });
  slider.value = typed.value;
  const predictable = choices.buildings.filter((each) => each.has_lsr);
  const first =
    monitoredBuildings().find(({ id }) => predictable.some((each) => each.id === id)) ?? predictable[0];
  const rooms = Object.entries(choices.room_limits_dba).map(([room, dba]) => [room, `${room}, ${dba} dBA`]);
  return h(
    "form.card.fields",
    { "aria-label": "Scenario", onchange, onsubmit: (submission) => submission.preventDefault() },
    field("Building", select("building", named(predictable), query.building ?? first.id)),
    h("div.field", h("label", { for: typed.id }, `Speed, ${speedUnit()}`), h("div.slider", slider, typed)),
    field(
      `Highest level up to, ${speedUnit()}`,
      numberInput(upToName, query[upToName], { ...range, placeholder: "One speed only" }),
    ),
    field(
      "Track form",
      select(
        "track",
        [["", "Each building's own"], ...choices.tracks.map(({ id }) => [id, id])],
        query.track,
      ),
    ),
    field(
      "Trains at once",
      select(
        "trains",
        [
          ["", "One"],
          ["2", "Two"],
        ],
        query.trains,
      ),
    ),
    field(
      "Building response",
      select(
        "basement",
        [
          ["", "None: ground surface"],
          ["true", "A typical basement"],
        ],
        query.basement,
      ),
    ),
    field("Noise limit", select("room", rooms, query.room ?? "institutional")),
    field(
      "Uncertainty σ, dB",
      numberInput("sigma_db", query.sigma_db, { min: 0.1, max: 30, placeholder: 6 }),
    ),
  );
}

export async function whatIfPage(query) {
  const top = heading("What if", {
    about: "Predicted levels for other speeds and track forms, with what was measured drawn over them.",
  });
  const choices = await get("predictions/choices");
  if (!choices.tracks.length || !choices.buildings.some((each) => each.has_lsr)) {
    return [
      top,
      h(
        "section.card",
        empty(
          "This site has no predictions",
          "They need a force density (FDL) and a line source response (LSR) in the site's tables.",
        ),
      ),
    ];
  }
  const scenario = () => Object.fromEntries(new FormData(settings));
  const settings = controls(choices, query, () => {
    remember(scenario());
    result.load();
  });
  const measurements = new Map();
  const result = later(async () => {
    const { building, ...wanted } = scenario();
    const [speed_mph, up_to_mph] = speedNames().map((name) => wanted[name] && wanted[name] / speed(1));
    const assessment = await get("predictions", { ...wanted, speed_mph, up_to_mph });
    if (!measurements.has(building)) measurements.set(building, await measurementsAt(building));
    const prediction = assessment.predictions.find((each) => each.building === building);
    const chart = spectrum("Predicted and measured spectra", { size: "tall", withTable: false });
    return h(
      "div.pile",
      prediction
        ? buildingResult(prediction, assessment.sigma_db, measurements.get(building), chart)
        : notice("warn", `Nothing can be predicted for "${building}".`),
      assessment.warnings.map((warning) => notice("warn", sentence(inSiteUnits(warning)))),
      campusResult(assessment),
    );
  });
  return [top, settings, result];
}
