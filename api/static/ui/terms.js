// The trade's words, explained beside the place where a reader meets them.

import { h } from "../dom.js";
import { unitId } from "../units.js";

const TERMS = {
  VdB: "is the level of RMS ground velocity in decibels: 0 VdB is 1 µin/s (0.0254 µm/s), and 6 dB more doubles it.",
  VC: "curves are the usual limits for sensitive instruments, from VC-A (50 µm/s) down to VC-G (0.78 µm/s).",
  FDL: "is the force density level: how hard a train shakes the ground under the track.",
  LSR: "is the line source response: how well the ground carries that shaking to a building.",
  Sentinel: "is a sensor beside the track, some way off, that warns of trains before they arrive.",
  "≲": "means about this much at most: an estimate from a train that was too faint to measure.",
};

/** A footnote on these terms. VdB is left out while another unit is shown. */
export function terms(...names) {
  const shown = names.filter((name) => name && (name !== "VdB" || unitId() === "vdb"));
  return (
    shown.length > 0 &&
    h(
      "p.footnote",
      shown.map((name) => [h("dfn", name), ` ${TERMS[name]} `]),
    )
  );
}
