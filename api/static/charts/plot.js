// The element that Plotly draws in, and the look that all plots share.

import { href } from "../address.js";
import { fill, h, svg } from "../dom.js";
import { Refusal } from "../hub.js";
import { timeTicks } from "../time.js";
import { failure } from "../ui/layout.js";
import { levelTicks, unit } from "../units.js";

export const COLOURS = {
  ink: "#16222f",
  muted: "#566474",
  grid: "#e8ecf1",
  own: "#1b5aa3",
  pale: "#8fb6e0",
  over: "#b3261e",
  ambient: "#8a95a1",
  predicted: "#23795a",
  amber: "#b56a00",
  violet: "#6f4bb0",
};
export const WINDOW_FILL = "rgba(27, 90, 163, 0.09)";
export const INTERVAL_FILL = "rgba(27, 90, 163, 0.16)";
export const SMALL_TEXT = { size: 11, color: COLOURS.muted };
const FONT = { family: "Inter, system-ui, sans-serif", size: 12, color: COLOURS.muted };
const AXIS = {
  gridcolor: COLOURS.grid,
  linecolor: "#c5cdd7",
  zeroline: false,
  fixedrange: true,
  automargin: true,
};
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false };
const NARROW_PX = 520;

let library = null;

/** It is 5 MB, so only a page with a plot waits for it. */
function plotly() {
  library ??= new Promise((resolve, reject) => {
    const onerror = () => {
      library = null;
      reject(new Refusal(0, "the hub doesn't answer"));
    };
    document.head.append(
      h("script", { src: href("static/plotly.min.js"), onload: () => resolve(window.Plotly), onerror }),
    );
  });
  return library;
}

/** Plotly reads some tags in its labels. */
export const plain = (text) =>
  String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("%{", "% {");

const axis = ({ title, ...rest } = {}) => ({
  ...AXIS,
  ...rest,
  title: { text: title, standoff: 8, font: FONT },
});

class Plot extends HTMLElement {
  #describe = null;
  #canvas = null;
  #observer = new ResizeObserver(() => this.#draw());

  connectedCallback() {
    this.#observer.observe(this);
  }

  disconnectedCallback() {
    this.#observer.disconnect();
    if (this.#canvas) window.Plotly.purge(this.#canvas);
    this.#canvas = null;
  }

  /** `describe({ width, narrow })` gives the traces and the layout, and is asked again at each new width. */
  show(describe) {
    this.#describe = describe;
    this.ariaBusy = "true";
    this.#draw();
    return this;
  }

  async #draw() {
    if (!this.#describe) return;
    try {
      const Plotly = await plotly();
      if (this.clientWidth) await this.#drawWith(Plotly);
    } catch (error) {
      this.#canvas = null;
      fill(
        this,
        failure(error, () => this.#draw()),
      );
    }
    this.ariaBusy = "false";
  }

  async #drawWith(Plotly) {
    const [width, height, isNew] = [this.clientWidth, this.clientHeight, !this.#canvas];
    if (isNew) {
      this.#canvas = h("div");
      fill(this, this.#canvas);
    }
    const canvas = this.#canvas;
    const { traces, layout } = this.#describe({ width, narrow: width < NARROW_PX });
    const whole = {
      width,
      height,
      font: FONT,
      showlegend: false,
      dragmode: false,
      hovermode: "x unified",
      margin: { l: 48, r: 8, t: 10, b: 40 },
      paper_bgcolor: "transparent",
      plot_bgcolor: "#fff",
      hoverlabel: { bgcolor: "#fff", bordercolor: "#c5cdd7", font: { ...FONT, color: COLOURS.ink } },
      ...layout,
      xaxis: axis({
        showline: true,
        showgrid: false,
        ticks: "outside",
        tickcolor: "#c5cdd7",
        tickangle: 0,
        spikethickness: 1,
        spikecolor: COLOURS.ambient,
        ...layout.xaxis,
      }),
      yaxis: axis(layout.yaxis),
    };
    const drawn = Plotly.react(canvas, traces, whole, CONFIG);
    if (isNew) {
      canvas.on("plotly_relayout", ({ "xaxis.range[0]": from, "xaxis.range[1]": to }) => {
        if (from != null && to != null) this.dispatchEvent(new CustomEvent("zoom", { detail: [from, to] }));
      });
    }
    // Leaving the page purges a plot that is still being drawn.
    await drawn.catch((error) => canvas === this.#canvas && Promise.reject(error));
  }
}
customElements.define("ground-plot", Plot);

export const plot = (label, size = "") => h("ground-plot", { role: "img", "aria-label": label, class: size });

/** A round range that holds the levels. */
export function levelRange(levels, step = 5) {
  const known = levels.filter((vdb) => vdb != null);
  if (!known.length) return [0, 60];
  return [
    Math.floor((Math.min(...known) - 1.5) / step) * step,
    Math.ceil((Math.max(...known) + 1.5) / step) * step,
  ];
}

export const levelAxis = (range) => ({ title: unit().title, range, ...levelTicks(...range) });

/** Plotly knows no time zones, so time is a plain number with ticks of our own. */
export function timeAxis(start, end, width) {
  const ticks = timeTicks(start, end, Math.max(3, width / 105));
  return {
    type: "linear",
    range: [start, end],
    tickvals: ticks.map(([time]) => time),
    ticktext: ticks.map(([, text]) => text),
  };
}

const DASHES = { dash: "6 3", dot: "2 3", dashdot: "6 2 2 2" };
const MARKERS = {
  circle: "M12 3.5a3.5 3.5 0 1 0 0 7a3.5 3.5 0 1 0 0-7z",
  square: "M9 4h6v6H9z",
  diamond: "M12 2.5l4.5 4.5-4.5 4.5-4.5-4.5z",
  "triangle-down": "M7.5 3.5h9L12 11z",
  "triangle-up": "M7.5 11h9L12 3z",
};

/** A legend's sample of a trace. */
export function swatch({ type, line, marker, fillcolor, mode = "" }) {
  const area = type === "bar" ? marker.color : fillcolor;
  const symbol = marker?.symbol ?? "circle";
  return svg(
    "svg.swatch",
    { viewBox: "0 0 24 14", "aria-hidden": "true" },
    area && svg("rect", { x: 2, y: mode.includes("lines") ? 7 : 2, width: 20, height: 12, fill: area }),
    mode.includes("lines") &&
      svg("path", {
        d: "M1 7h22",
        stroke: line.color,
        "stroke-width": line.width,
        "stroke-dasharray": DASHES[line.dash],
      }),
    mode.includes("markers") &&
      svg("path", {
        d: MARKERS[symbol.replace("-open", "")],
        stroke: marker.color,
        fill: symbol.endsWith("-open") ? "#fff" : marker.color,
      }),
  );
}

/** Pairs of a name and a trace's look. Plotly's own legend can't be read on a phone or by a screen reader. */
export const legend = (...entries) =>
  h(
    "div.legend",
    entries
      .filter(Boolean)
      .map(([name, look]) => h("span", look instanceof Node ? look : swatch(look), name)),
  );
