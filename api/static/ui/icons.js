// Line drawings on a grid of 20. Every state has a shape of its own, so that none depends on colour.

import { svg } from "../dom.js";

const RING = "M10 2.5a7.5 7.5 0 1 0 0 15a7.5 7.5 0 1 0 0-15z";
const TRIANGLE = "M10 2.5l8 14.5H2z";

export const SHAPES = {
  alarm: `${TRIANGLE}M10 8v4M10 14.4v.1`,
  diamond: "M10 2l8 8-8 8-8-8zM10 6.8v3.7M10 13.1v.1",
  question: `${RING}M7.8 8a2.2 2.2 0 1 1 3.3 1.9c-.7.4-1.1.8-1.1 1.5M10 14v.1`,
  check: `${RING}M6.7 10.3l2.3 2.3 4.3-4.8`,
  barred: `${RING}M4.8 15.2L15.2 4.8`,
  dash: `${RING}M7 10h6`,
  about: "M4 8c2-3 4-1 6 0s4 2 6-1M4 13.5c2-3 4-1 6 0s4 2 6-1",
  info: `${RING}M10 9.5V14M10 6.4v.1`,
  wait: `${RING}M10 6v4l2.7 1.7`,
  eye: "M2 10c4-7 12-7 16 0c-4 7-12 7-16 0zM10 8a2 2 0 1 0 0 4a2 2 0 1 0 0-4z",
  campus: "M2.5 17h15M4.5 17V4h7v13M11.5 9h4v8M7.2 7.3h1.6M7.2 10.3h1.6M7.2 13.3h1.6",
  train:
    "M7 2.5h6a3 3 0 0 1 3 3v7a2 2 0 0 1-2 2H6a2 2 0 0 1-2-2v-7a3 3 0 0 1 3-3zM4 9h12M7 11.8v.1M13 11.8v.1M7 14.5l-2 3M13 14.5l2 3",
  wheel: `${RING}M10 8a2 2 0 1 0 0 4a2 2 0 1 0 0-4zM10 2.5V8M10 12v5.5M2.5 10H8M12 10h5.5`,
  wave: "M2 10h3l1.7-3.5L9 16l2.5-12 2.2 9 1.3-3h3",
  trend: "M3 3v14h14M6 13l3.5-4 2.5 2 4.5-5.5",
  search: "M9 3a6 6 0 1 0 0 12A6 6 0 1 0 9 3zM13.4 13.4L17.5 17.5",
  sliders: "M3 6h8M15 6h2M3 14h2M9 14h8M13 4a2 2 0 1 0 0 4a2 2 0 1 0 0-4zM7 12a2 2 0 1 0 0 4a2 2 0 1 0 0-4z",
  report: "M5 2.5h6.5L15.5 6.5v11H5zM11 2.5V7h4.5M7.8 11h5M7.8 14h5",
  bell: "M3.5 14.5c1.5-1.5 1.5-3 1.5-6.5a5 5 0 0 1 10 0c0 3.5 0 5 1.5 6.5zM8.5 17.3h3",
  gauge: "M4 16a8 8 0 1 1 12 0M10 11.5l3.5-4.5",
  mail: "M2.5 4.5h15v11h-15zM2.5 5l7.5 6 7.5-6",
  code: "M6.5 6l-4 4 4 4M13.5 6l4 4-4 4M11.2 4L8.8 16",
  download: "M10 3v9.5M6 9l4 4 4-4M4 16.5h12",
  link: "M8.5 11.5l3-3M9 6l1.5-1.5a3.5 3.5 0 0 1 5 5L14 11M11 14l-1.5 1.5a3.5 3.5 0 0 1-5-5L6 9",
  left: "M12.5 4.5L7 10l5.5 5.5",
  right: "M7.5 4.5L13 10l-5.5 5.5",
  north: "M10 16.5v-13M5.5 8L10 3.5 14.5 8",
  south: "M10 3.5v13M5.5 12l4.5 4.5 4.5-4.5",
  plus: "M10 4.5v11M4.5 10h11",
  minus: "M4.5 10h11",
};

export const icon = (name) =>
  svg("svg.icon", { viewBox: "0 0 20 20", "aria-hidden": "true" }, svg("path", { d: SHAPES[name] }));
