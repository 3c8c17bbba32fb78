// Line icons on a 24-unit grid, each one path.

import { svg } from "../lib/dom.js";

const circle = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const box = (x, y, width, height) =>
  `M${x + 2} ${y}h${width - 4}q2 0 2 2v${height - 4}q0 2-2 2h${4 - width}q-2 0-2-2v${4 - height}q0-2 2-2`;

const PATHS = {
  alert: `${circle(12, 12, 9)}M12 7.5v5.5M12 16.4v.1`,
  blocks:
    box(4, 4, 6.5, 6.5) +
    box(13.5, 4, 6.5, 6.5) +
    box(4, 13.5, 6.5, 6.5) +
    box(13.5, 13.5, 6.5, 6.5),
  bolt: "M13 3 5 13.5h6.5L11 21l8-10.5h-6.5z",
  book: "M12 6.5C10 5 7 4.5 3.5 5v13.5c3.5-.5 6.5 0 8.5 1.5 2-1.5 5-2 8.5-1.5V5C17 4.5 14 5 12 6.5V20",
  chart: "M4 4v16h16M9 16v-4M13.5 16V7M18 16v-6",
  chat: "M6 4.5h12q2.5 0 2.5 2.5v7q0 2.5-2.5 2.5h-6L7.5 20v-3.5H6q-2.5 0-2.5-2.5V7q0-2.5 2.5-2.5",
  check: "m5 12.5 4.5 4.5L19 7.5",
  close: "M6 6l12 12M18 6 6 18",
  copy: `${box(9, 9, 11, 11)}M5.5 15Q4 15 4 13V6q0-2 2-2h7q2 0 2 1.5`,
  down: "m7 10 5 5 5-5",
  download: "M12 4v11m-4.5-4 4.5 4.5 4.5-4.5M5 20h14",
  exit: "M10 4H6Q4 4 4 6v12q0 2 2 2h4M10 12h10m-4-4 4 4-4 4",
  history: `${circle(12, 12, 8.5)}M12 7.5V12l3 2`,
  key: `${circle(8, 15.5, 4.5)}M11.3 12.2 20 3.5M16.5 7l3 3`,
  layers: "m12 4 9 4.5-9 4.5-9-4.5zM3 12.5l9 4.5 9-4.5M3 16.5l9 4.5 9-4.5",
  left: "m14.5 6-6 6 6 6",
  list: "M9 6h11M9 12h11M9 18h11M4 6h.5M4 12h.5M4 18h.5",
  lock: `${box(5, 10.5, 14, 10)}M8 10.5V8a4 4 0 0 1 8 0v2.5`,
  menu: "M4 7h16M4 12h16M4 17h16",
  moon: "M20 14.5A8.5 8.5 0 1 1 9.5 4 7 7 0 0 0 20 14.5",
  more: circle(5, 12, 0.8) + circle(12, 12, 0.8) + circle(19, 12, 0.8),
  people: `${circle(9, 8, 3.5)}M2.5 20a6.5 5.5 0 0 1 13 0M16 4.7a3.5 3.5 0 0 1 0 6.6M18.5 15q3 1.5 3 5`,
  person: `${circle(12, 8, 4)}M5 20.5a7 5.5 0 0 1 14 0`,
  plug: "M9 3v5M15 3v5M6 8h12v3a6 6 0 0 1-12 0zM12 17v4",
  plus: "M12 5v14M5 12h14",
  receipt: "M6 3h12v18l-3-2-3 2-3-2-3 2zM9.5 8h5M9.5 12h5",
  right: "m9.5 6 6 6-6 6",
  screen: `${box(3, 4.5, 18, 12)}M8.5 20h7M12 16.5V20`,
  search: `${circle(11, 11, 6.5)}M16 16l4.5 4.5`,
  send: "M12 19V5m-6 6 6-6 6 6",
  shield: "M12 3 4.5 6v6c0 4.5 3 7.5 7.5 9 4.5-1.5 7.5-4.5 7.5-9V6z",
  sliders: `M4 7.5h8m5 0h3M4 16.5h3m5 0h8${circle(14.5, 7.5, 2.5)}${circle(9.5, 16.5, 2.5)}`,
  spark: "M12 3q1.2 7.8 9 9-7.8 1.2-9 9-1.2-7.8-9-9 7.8-1.2 9-9",
  stop: box(6, 6, 12, 12),
  sun: `${circle(12, 12, 4)}M12 2.5v2m0 15v2M2.5 12h2m15 0h2M5.3 5.3l1.4 1.4m10.6 10.6 1.4 1.4m0-13.4-1.4 1.4M6.7 17.3l-1.4 1.4`,
  upload: "M12 15V4M7.5 8.5 12 4l4.5 4.5M5 20h14",
  wallet: `${box(3, 5.5, 18, 14)}M3 10h18M15 15h2.5`,
};

export const icon = (name) =>
  svg(
    "svg",
    { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" },
    svg("path", { d: PATHS[name] }),
  );
