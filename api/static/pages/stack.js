// Many passages together, which give the trains' level even below the ambient.

import { curve, resolvedAndBounds, series, spectrum } from "../charts/spectrum.js";
import { h } from "../dom.js";
import { get } from "../hub.js";
import { period } from "../time.js";
import { badge } from "../ui/badges.js";
import { card, empty, footnote, later } from "../ui/layout.js";
import { counted } from "../units.js";

/** `more` are further series to draw. */
export function stackCard(channel, range, building, ...more) {
  async function chart() {
    const stack = await get("stack", { channel, ...range });
    if (!stack.passages)
      return empty(
        "No passages to stack",
        `None was measured undisturbed from ${period(stack.start, stack.end)}.`,
      );
    return [
      stack.mean_train && h("p.mean-train", badge(stack.mean_train.verdict), " ", stack.mean_train.sentence),
      spectrum("Stacked train level").show(
        series("Ambient", "ambient", stack.bands_hz, stack.ambient_vdb),
        building && curve("Threshold", "limit", building.threshold),
        more.length ? more : building && curve("Predicted", "predicted", building.predicted),
        resolvedAndBounds("Trains (95 % interval)", stack, { shaded: true }),
      ),
      footnote(`${counted(stack.passages, "passage")}, ${period(stack.start, stack.end)}.`),
    ];
  }
  return card(
    "Trains, stacked",
    { about: "The energy mean of many passages, ambient removed." },
    later(chart),
  );
}
