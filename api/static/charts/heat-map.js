// Levels by time and band, from a minute to years. Each zoom asks the hub for that stretch anew.

import { remember } from "../address.js";
import { h, patch } from "../dom.js";
import { download, every, get, now } from "../hub.js";
import { DAY, HOUR, MINUTE, SECOND, duration, iso, moment, ms, period } from "../time.js";
import { action, iconButton, segments } from "../ui/forms.js";
import { card, footnote, later } from "../ui/layout.js";
import { levelTicks, levelWithUnit, percent, unit } from "../units.js";
import { legend, levelRange, plot, timeAxis } from "./plot.js";
import { bandNumber, bandTicks } from "./spectrum.js";

const SPANS = {
  "1min": ["1 min", MINUTE],
  "10min": ["10 min", 10 * MINUTE],
  hour: ["Hour", HOUR],
  day: ["Day", DAY],
  week: ["Week", 7 * DAY],
  month: ["Month", 30 * DAY],
  year: ["Year", 365 * DAY],
};
const [SHORTEST, LONGEST] = [20 * SECOND, 3650 * DAY];
const STEPS = 720;
const REFRESH_MS = 10_000;

export const colourBar = (title, ticks, narrow) => ({
  ...ticks,
  thickness: 10,
  outlinewidth: 0,
  xpad: narrow ? 2 : 8,
  ypad: 0,
  title: { text: narrow ? "" : title, side: "right", font: { size: 12 } },
});

/** The colours span the bulk of the levels, so that one knock doesn't flatten the rest. */
function colourRange(rows) {
  const sorted = rows
    .flat()
    .filter((vdb) => vdb != null)
    .sort((a, b) => a - b);
  return levelRange([0.01, 0.999].map((share) => sorted[Math.floor(share * sorted.length)]));
}

function figure(grid, statistic, [start, end], { width, narrow }) {
  const [rows, bands, step] = [grid[`${statistic}_vdb`], grid.bands_hz, grid.step_s * SECOND];
  const edges = Array.from({ length: rows.length + 1 }, (_, n) => ms(grid.start) + n * step);
  const times = rows.map(
    (_, n) => moment(edges[n]) + (grid.coverage[n] < 1 ? `, ${percent(grid.coverage[n])} measured` : ""),
  );
  const [zmin, zmax] = colourRange(rows);
  const trace = {
    type: "heatmap",
    x: edges,
    y: bands.map(bandNumber),
    zmin,
    zmax,
    z: bands.map((_, band) => rows.map((row) => row[band])),
    text: bands.map((hz, band) =>
      rows.map((row, n) => `<b>${levelWithUnit(row[band])}</b> at ${hz} Hz<br>${times[n]}`),
    ),
    hovertemplate: "%{text}<extra></extra>",
    hoverongaps: false,
    colorscale: "Viridis",
    colorbar: colourBar(unit().title, levelTicks(zmin, zmax), narrow),
  };
  return {
    traces: bands.length ? [trace] : [],
    layout: {
      // On a touch screen, dragging must still scroll the page.
      dragmode: matchMedia("(pointer: fine)").matches && "zoom",
      hovermode: "closest",
      margin: { l: 48, r: 8, t: 4, b: 28 },
      xaxis: { ...timeAxis(start, end, width), fixedrange: false },
      yaxis: { title: "Band, Hz", showgrid: false, ...bandTicks(bands, 3) },
    },
  };
}

/** The view is a `span` that follows the present, or else `start` and `end`. */
export function heatMapCard(channel, query) {
  let held = ms(query.start) < ms(query.end) ? [ms(query.start), ms(query.end)] : null;
  let span = Object.hasOwn(SPANS, query.span) ? query.span : "hour";
  let statistic = query.statistic === "max" ? "max" : "mean";
  let asked = 0;
  const range = () => held ?? [now() - SPANS[span][1], now()];
  const request = ([start, end]) => ({ channel, start: iso(start), end: iso(end), steps: STEPS });
  const [canvas, caption] = [plot("Levels by time and frequency band", "gappy"), footnote()];
  const chart = h("div.chart", canvas, h("div.under", caption, legend(["No data", h("i.hatch")])));

  async function draw() {
    const [shown, mine] = [range(), ++asked];
    const grid = await get("levels/grid", request(shown));
    if (mine !== asked) return chart;
    const measured = grid.coverage.some(Boolean);
    const what = `${statistic === "max" ? "Highest second in" : "Energy mean of"} each ${duration(grid.step_s)}`;
    patch(caption, `${period(...shown)}. ${measured ? what : "Nothing was measured in this period"}.`);
    canvas.show((size) => figure(grid, statistic, shown, size));
    return chart;
  }

  function change() {
    spans.press(held ? null : span);
    remember({
      span: held ? null : span,
      start: held && iso(held[0]),
      end: held && iso(held[1]),
      statistic: statistic === "max" ? statistic : null,
    });
    body.load();
  }

  function hold(from, to) {
    const length = Math.min(Math.max(to - from, SHORTEST), LONGEST);
    const end = Math.min((from + to + length) / 2, now());
    held = [end - length, end].map((time) => Math.round(time / SECOND) * SECOND);
    change();
  }

  /** By shares of the present length, at the start and at the end. */
  const move = (early, late) => () => {
    const [start, end] = range();
    hold(start + early * (end - start), end + late * (end - start));
  };

  const spans = segments(
    "Span",
    Object.entries(SPANS).map(([id, [words]]) => [id, words]),
    held ? null : span,
    (id) => {
      [span, held] = [id, null];
      change();
    },
  );
  const statistics = segments(
    "Statistic",
    [
      ["mean", "Mean"],
      ["max", "Max"],
    ],
    statistic,
    (id) => {
      statistic = id;
      change();
    },
  );
  const moves = h(
    "div.actions",
    iconButton("left", "Earlier", move(-0.5, -0.5)),
    iconButton("right", "Later", move(0.5, 0.5)),
    iconButton("minus", "Zoom out", move(-1, 1)),
    iconButton("plus", "Zoom in", move(1 / 3, -1 / 3)),
  );
  const body = later(draw);
  canvas.addEventListener("zoom", ({ detail }) => hold(...detail));
  every(REFRESH_MS, async () => !held && SPANS[span][1] <= DAY && draw());
  const save = action("CSV", () => download("levels/grid.csv", request(range())), { picture: "download" });
  return card(
    "Time and frequency",
    { about: "Drag across the map, or use the buttons, to zoom.", actions: save },
    h("div.toolbar", spans, statistics, moves),
    body,
  );
}
