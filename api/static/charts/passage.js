// One event against time, and its narrow-band spectrum.

import { h } from "../dom.js";
import { SECOND, clock, ms } from "../time.js";
import { levelWithUnit, overallVdb, velocity, velocityUnit } from "../units.js";
import { COLOURS, SMALL_TEXT, WINDOW_FILL, legend, levelAxis, levelRange, plot } from "./plot.js";

const line = (color, width, more) => ({ mode: "lines", line: { color, width, ...more } });
const fromCentre = (event, time) => (ms(time) - ms(event.centre)) / SECOND;
const WINDOW_KEY = ["Measuring window", { fillcolor: "rgba(27, 90, 163, 0.18)" }];

const windowShape = (event) => ({
  type: "rect",
  layer: "below",
  yref: "paper",
  y0: 0,
  y1: 1,
  fillcolor: WINDOW_FILL,
  line: { width: 0 },
  x0: fromCentre(event, event.window_start),
  x1: fromCentre(event, event.window_end),
});

const secondsAxis = (event) => ({ title: `Seconds from ${clock(event.centre)}`, hoverformat: ".2f" });

/** A plot that can be dragged across to zoom, with a button that undoes it. */
function zoomable(label, size, describe) {
  const canvas = plot(label, size);
  const reset = h(
    "button.button.reset",
    { type: "button", hidden: true, onclick: () => show(null) },
    "Show all",
  );
  function show(range) {
    reset.hidden = !range;
    canvas.show((room) => {
      const { traces, layout } = describe(room);
      const xaxis = { ...layout.xaxis, fixedrange: false, ...(range && { range }) };
      return {
        traces,
        layout: { ...layout, xaxis, dragmode: matchMedia("(pointer: fine)").matches && "zoom" },
      };
    });
  }
  canvas.addEventListener("zoom", ({ detail }) => show(detail));
  show(null);
  return [reset, canvas];
}

export function waveformChart(event, { segments }) {
  const [look, { name }] = [line(COLOURS.own, 0.8), velocityUnit()];
  const traces = segments.map((each) => ({
    ...look,
    x: each.time_s,
    y: each.velocity_m_s.map(velocity),
    hovertemplate: `%{y:.3~r} ${name}<extra></extra>`,
  }));
  const describe = () => ({
    traces,
    layout: { xaxis: secondsAxis(event), yaxis: { title: name }, shapes: [windowShape(event)] },
  });
  return h(
    "div.chart",
    legend(["Ground velocity", look], WINDOW_KEY),
    zoomable("Ground velocity against time", "low", describe),
  );
}

export function levelChart(event, grid, judgement) {
  const x = grid.mean_vdb.map((_, n) => fromCentre(event, grid.start) + (n + 0.5) * grid.step_s);
  const hz = event.worst_band_hz;
  const limit = judgement?.limit_vdb[event.bands_hz.indexOf(hz)];
  const lines = [
    ["All bands", line(COLOURS.ambient, 1.4, { dash: "dot" }), grid.mean_vdb.map(overallVdb)],
    grid.bands_hz.includes(hz) && [
      `${hz} Hz`,
      line(COLOURS.own, 2),
      grid.mean_vdb.map((row) => row[grid.bands_hz.indexOf(hz)]),
    ],
    limit != null && [`Limit at ${hz} Hz`, line(COLOURS.over, 1.5, { dash: "dash" }), x.map(() => limit)],
  ].filter(Boolean);
  const traces = lines.map(([name, look, y]) => ({
    ...look,
    name,
    x,
    y,
    text: y.map(levelWithUnit),
    hovertemplate: "%{text}",
  }));
  const layout = {
    xaxis: secondsAxis(event),
    yaxis: levelAxis(levelRange(lines.flatMap(([, , y]) => y))),
    shapes: [windowShape(event)],
  };
  return h(
    "div.chart",
    legend(...lines, WINDOW_KEY),
    plot("Level against time", "low").show(() => ({ traces, layout })),
  );
}

const NARROW_DEPTH_DB = 60;

export function narrowBandChart(found) {
  const { frequencies_hz: x, level_vdb: y } = found;
  const [low, high] = levelRange(y);
  const range = [Math.max(low, high - NARROW_DEPTH_DB), high + 5];
  const looks = {
    spectrum: line(COLOURS.own, 1.1),
    envelope: line(COLOURS.ambient, 1),
    wheel: line(COLOURS.amber, 1.2, { dash: "dot" }),
    tie: line(COLOURS.violet, 1.6, { dash: "dash" }),
    peak: { mode: "markers", marker: { color: COLOURS.over, symbol: "triangle-down", size: 8 } },
  };
  const mark = (look) => (hz) => ({
    type: "line",
    layer: "below",
    yref: "paper",
    y0: 0,
    y1: 1,
    x0: hz,
    x1: hz,
    line: look.line,
  });
  const name = (hz, text) => ({
    x: hz,
    y: 1,
    yref: "paper",
    yanchor: "bottom",
    text,
    showarrow: false,
    font: SMALL_TEXT,
  });
  const ties = [found.tie_hz].filter((hz) => hz <= x.at(-1));
  const traces = [
    // Only the envelope's shape matters, so it hangs from the top of the plot.
    { ...looks.envelope, x, y: found.axle_envelope_db.map((db) => range[1] - 1 + db / 4), hoverinfo: "skip" },
    { ...looks.spectrum, x, y, text: y.map(levelWithUnit), hovertemplate: "%{text}<extra></extra>" },
    {
      ...looks.peak,
      x: found.peaks.map((peak) => peak.frequency_hz),
      y: found.peaks.map((peak) => peak.level_vdb + 1.5),
      hoverinfo: "skip",
    },
  ];
  const describe = ({ narrow }) => ({
    traces,
    layout: {
      margin: { l: 48, r: 12, t: 22, b: 40 },
      xaxis: { title: "Frequency, Hz", range: [0, x.at(-1)], hoverformat: ".1f" },
      yaxis: levelAxis(range),
      shapes: [...found.wheel_hz.map(mark(looks.wheel)), ...ties.map(mark(looks.tie))],
      annotations: narrow ? [] : found.wheel_hz.map((hz, n) => name(hz, `${n + 1}×`)),
    },
  });
  const keys = legend(
    ["Spectrum", looks.spectrum],
    ["Wheel rotation and harmonics", looks.wheel],
    [`Tie passing, ${found.tie_hz.toFixed(1)} Hz`, looks.tie],
    ["Axle-passage envelope (shape only)", looks.envelope],
    found.peaks.length > 0 && ["Peak", looks.peak],
  );
  return h("div.chart", keys, zoomable("Narrow-band spectrum", "", describe));
}
