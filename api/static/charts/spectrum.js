// Third-octave spectra: a plot, a legend that hides and shows them, and the same figures as a table.

import { h, patch } from "../dom.js";
import { table } from "../ui/table.js";
import { NONE, level, levelWithUnit, unit } from "../units.js";
import { COLOURS, INTERVAL_FILL, SMALL_TEXT, levelAxis, levelRange, plain, plot, swatch } from "./plot.js";

const line = (color, width, more) => ({ mode: "lines", line: { color, width, ...more } });
const points = (color, symbol, size) => ({
  mode: "markers",
  marker: { color, symbol, size, line: { width: 1.4, color } },
});
const both = (...looks) => ({ ...Object.assign({}, ...looks), mode: "lines+markers" });

/** Line style or symbol tells every kind from the others, as well as colour. */
export const LOOKS = {
  bars: { type: "bar", marker: { color: COLOURS.pale }, width: 0.72 },
  own: both(line(COLOURS.own, 2.2), points(COLOURS.own, "circle", 5.5)),
  over: points(COLOURS.over, "diamond", 9),
  bound: points(COLOURS.own, "triangle-down-open", 8),
  estimate: both(line(COLOURS.violet, 1.8, { dash: "dot" }), points(COLOURS.violet, "diamond-open", 7)),
  measured: line(COLOURS.ink, 1.3, { dash: "dot" }),
  ambient: { ...line(COLOURS.ambient, 1.2), fillcolor: "rgba(138, 149, 161, 0.16)" },
  limit: line(COLOURS.over, 2, { shape: "hvh" }),
  otherLimit: line(COLOURS.amber, 1.6, { shape: "hvh", dash: "dashdot" }),
  predicted: line(COLOURS.predicted, 1.8, { dash: "dash" }),
  prediction: line(COLOURS.predicted, 2.2, { dash: "dash" }),
  baseline: line(COLOURS.violet, 1.8, { dash: "dashdot" }),
  peak: both(line(COLOURS.amber, 1.3), points(COLOURS.amber, "triangle-up", 5.5)),
  reference: line("#aab4c0", 1, { dash: "dot" }),
};
const PREDICTION_DEPTH_DB = 6;
const REFERENCE_REACH_DB = 9;

export const bandNumber = (hz) => Math.round(10 * Math.log10(hz));

export function bandTicks(bands, every) {
  const shown = bands.filter((hz) => bandNumber(hz) % every === 0);
  return { tickvals: shown.map(bandNumber), ticktext: shown.map(String) };
}

/** `more` may hold `lower` and `upper` levels, `shaded` to join them, and the `fill` to do it with. */
export const series = (name, kind, bands, levels, more) => ({
  name,
  kind,
  bands,
  levels: levels ?? [],
  ...more,
});
export const curve = (name, kind, { bands_hz, level_vdb }) => series(name, kind, bands_hz, level_vdb);

/** A level with its interval where it is resolved, and only its upper bound where it is not. */
export function resolvedAndBounds(name, { bands_hz, train_vdb, lower_vdb, upper_vdb }, more) {
  const bounds = upper_vdb.map((vdb, n) => (train_vdb[n] == null ? vdb : null));
  return [
    series(name, "own", bands_hz, train_vdb, { lower: lower_vdb, upper: upper_vdb, ...more }),
    series("Upper bound (not resolved)", "bound", bands_hz, bounds),
  ];
}

export const vcCurves = (criteria) =>
  criteria
    .filter(({ id }) => id.startsWith("vc-"))
    .map((each) => ({ ...curve(each.name, "reference", each), group: "VC curves" }));

function describe({ kind, levels, lower, upper }, n, write = level) {
  if (levels[n] == null) return NONE;
  if (kind === "bound") return `≤ ${write(levels[n])}`;
  if (upper?.[n] == null) return write(levels[n]);
  return `${write(levels[n])} (${lower[n] == null ? "up" : level(lower[n])} to ${level(upper[n])})`;
}

/** A closed outline for each unbroken stretch, so that a gap isn't shaded over. */
function shading(x, lower, upper, fillcolor) {
  const stretches = [[]];
  for (const n of x.keys()) {
    if (upper[n] == null || lower[n] == null) stretches.push([]);
    else stretches.at(-1).push(n);
  }
  return stretches
    .filter((each) => each.length > 1)
    .map((each) => ({
      x: [...each, ...each.toReversed()].map((n) => x[n]),
      y: [...each.map((n) => upper[n]), ...each.toReversed().map((n) => lower[n])],
      mode: "none",
      fill: "toself",
      fillcolor,
      hoverinfo: "skip",
    }));
}

const isLone = (levels, n) => levels[n] != null && levels[n - 1] == null && levels[n + 1] == null;

/** A line alone would leave out a band that has no neighbour. */
function withLonePoints(look, levels) {
  const size = levels.map((_, n) => (isLone(levels, n) ? 18 : 0));
  if (look.mode !== "lines" || !size.some(Boolean)) return look;
  return {
    ...look,
    mode: "lines+markers",
    marker: { symbol: "line-ew", size, line: { color: look.line.color, width: 2 } },
  };
}

function tracesOf(each, floor) {
  const { kind, levels, lower, upper } = each;
  const x = each.bands.map(bandNumber);
  const { fillcolor, ...look } = withLonePoints(structuredClone(LOOKS[kind]), levels);
  const trace = {
    ...look,
    x,
    y: levels,
    name: plain(each.name),
    text: x.map((_, n) => describe(each, n, levelWithUnit)),
    hovertemplate: "%{text}",
  };
  if (kind === "reference") return [{ ...look, x, y: levels, hoverinfo: "skip" }];
  if (kind === "bars")
    return [
      {
        ...trace,
        base: floor,
        y: levels.map((vdb) => vdb && Math.max(0, vdb - floor)),
        textposition: "none",
      },
    ];
  if (fillcolor)
    return [
      ...shading(
        x,
        x.map(() => floor),
        levels,
        fillcolor,
      ),
      trace,
    ];
  if (!upper) return [trace];
  const [low, high] = [lower, upper].map((bounds) =>
    levels.map((vdb, n) => (vdb == null ? null : (bounds[n] ?? floor))),
  );
  // Shading needs two bands side by side, so one on its own keeps its error bar.
  const barred = levels.map((vdb, n) => vdb != null && (!each.shaded || isLone(levels, n)));
  const [arrayminus, array] = [low, high].map((bounds) =>
    bounds.map((vdb, n) => (barred[n] ? Math.abs(vdb - levels[n]) : null)),
  );
  const error_y = {
    array,
    arrayminus,
    color: `${look.line.color}80`,
    thickness: 1.2,
    width: each.shaded ? 0 : 3,
  };
  return [...(each.shaded ? shading(x, low, high, each.fill ?? INTERVAL_FILL) : []), { ...trace, error_y }];
}

/** A prediction far under the floor's own motion, or a VC curve far over it, would squeeze the rest. */
function rangeOf(all) {
  const levelsOf = (wanted) =>
    all
      .filter(wanted)
      .flatMap(({ levels, upper }) =>
        levels.flatMap((vdb, n) => (vdb == null ? [] : [vdb, upper?.[n] ?? vdb])),
      );
  const main = levelsOf(({ kind }) => kind !== "predicted" && kind !== "reference");
  const [low, high] = [Math.min(...main), Math.max(...main)];
  const predicted = levelsOf(({ kind }) => kind === "predicted").map((vdb) =>
    main.length ? Math.max(vdb, low - PREDICTION_DEPTH_DB) : vdb,
  );
  const references = all.filter(({ kind }) => kind === "reference").map(({ levels }) => Math.min(...levels));
  const near = references.filter((vdb) => vdb > low && vdb < high + REFERENCE_REACH_DB);
  return levelRange([
    ...main,
    ...predicted,
    ...near,
    ...(references.length ? [Math.min(...references)] : []),
  ]);
}

function figure(all, bands, range, width) {
  const [first, last] = [bands[0], bands.at(-1)].map(bandNumber);
  const label = ({ name, bands: own, levels }) => {
    const end = bandNumber(own.at(-1));
    const place = end + 2 < last ? { xanchor: "left" } : { xanchor: "right", yanchor: "bottom" };
    return {
      ...place,
      text: plain(name),
      x: Math.min(end, last),
      y: levels.at(-1),
      showarrow: false,
      font: SMALL_TEXT,
    };
  };
  const labelled = all.filter(
    ({ kind, levels }) => kind === "reference" && levels.at(-1) > range[0] && levels.at(-1) < range[1] - 1,
  );
  const labelalias = Object.fromEntries(bands.map((hz) => [bandNumber(hz), String(hz)]));
  const every = width / bands.length > 31 ? 1 : 3;
  return {
    traces: all.flatMap((each) => tracesOf(each, range[0])),
    layout: {
      xaxis: {
        title: "Third-octave band, Hz",
        range: [first - 0.6, last + 0.6],
        tick0: 0,
        dtick: every,
        labelalias,
        unifiedhovertitle: { text: "%{x} Hz" },
      },
      yaxis: levelAxis(range),
      annotations: labelled.map(label),
    },
  };
}

function figuresTable(label, all, bands) {
  const column = (each) => [each.name, (hz) => describe(each, each.bands.indexOf(hz)), "number"];
  const listed = all.filter(({ kind }) => kind !== "reference" && kind !== "over");
  return table(`${label}, in ${unit().name}`, [["Band, Hz", String], ...listed.map(column)], bands, {
    grid: true,
  });
}

/** `.show(...series)` draws it, as often as need be. The scale of a `steady` one only ever widens. */
export function spectrum(label, { steady = false, size, withTable = true } = {}) {
  const [canvas, keys, figures] = [plot(label, size), h("div.legend", { onclick: toggle }), h("div")];
  const details = h("details.figures", h("summary", `Figures in ${unit().name}`), figures);
  const chart = h("div.chart", keys, canvas, withTable && details);
  const hidden = new Set();
  const keyOf = (each) => each.group ?? each.name;
  let [all, widest] = [[], [Infinity, -Infinity]];

  function toggle(click) {
    const key = click.target.closest("button")?.value;
    if (key && !hidden.delete(key)) hidden.add(key);
    chart.show(all);
  }

  chart.show = (...given) => {
    all = given.flat(2).filter((each) => each?.levels?.some((vdb) => vdb != null));
    const shown = all.filter((each) => !hidden.has(keyOf(each)));
    const bands = [
      ...new Set(all.filter(({ kind }) => kind !== "reference").flatMap((each) => each.bands)),
    ].sort((a, b) => a - b);
    const fitting = rangeOf(shown);
    widest = steady ? [Math.min(widest[0], fitting[0]), Math.max(widest[1], fitting[1])] : fitting;
    const key = ([name, { kind }]) =>
      h(
        "button",
        { type: "button", value: name, "aria-pressed": String(!hidden.has(name)) },
        swatch(LOOKS[kind]),
        name,
      );
    patch(keys, [...new Map(all.map((each) => [keyOf(each), each]))].map(key));
    patch(figures, figuresTable(label, all, bands));
    canvas.show(({ width }) => figure(shown, bands.length ? bands : [2, 160], widest, width));
    return chart;
  };
  return chart;
}
