// What the board adds to the report's chart: locks, the time now, and where ships were before.
/** @import { Box, Grid, Week } from "#api" */
import { byId, fill, shape } from "./dom.js";
import { folded, frame, pieces, rectangles, share } from "./geometry.js";
import { shipNamed, store } from "./store.js";

const MOST_ARROWS = 12;

/** @param {Week} week */
export function drawMarks(week) {
  const ofBerths = store.chart === "berths" && !store.scenario;
  fill(byId("marks"), ...now(week.grid), ...(ofBerths ? [...moves(week), ...locks(week)] : []));
}

export function markLegend() {
  const was = shape("rect", { class: "was", x: 1, y: 1, width: 22, height: 12 });
  const lock = shape("use", { href: "#lock", x: 8, width: 14, height: 14 });
  return [
    { selector: ".was", parts: [was], text: comparing() ? "In the other plan" : "Before" },
    { selector: "use", parts: [lock], text: "Locked" },
  ].filter(({ selector }) => byId("marks").querySelector(selector));
}

const comparing = () => (store.tab === "Compare" ? store.compared : null);

/** @param {Grid} grid */
function now(grid) {
  if (grid.now === null) return [];
  const y = Math.min(grid.now, grid.steps) * frame.scale;
  return [
    shape("rect", { class: "past", width: "100%", height: y }),
    shape("line", { class: "now", x2: "100%", y1: y, y2: y }),
    shape("text", { class: "now-text", x: "99.5%", y: y - 5, "text-anchor": "end" }, "NOW"),
  ];
}

/** @param {Week} week */
function moves({ grid, last_change }) {
  const changes = (comparing() ?? last_change)?.changes ?? [];
  // After a whole new plan, outlines of the old one would only hide it.
  if (changes.length > MOST_ARROWS && !comparing()) return [];
  /** @param {Box} box */
  const corner = (box) => ({
    x: share(box.position, grid.sections),
    y: folded(grid, box.start) * frame.scale,
  });
  return changes.flatMap(({ vessel, before }) => {
    const after = shipNamed(vessel)?.box;
    if (!before) return [];
    const outline = rectangles(grid, before, "was");
    if (!after || changes.length > MOST_ARROWS) return outline;
    const [from, to] = [corner(before), corner(after)];
    return [
      ...outline,
      shape("line", { class: "went", x1: from.x, y1: from.y, x2: to.x, y2: to.y }),
      shape("circle", { class: "arrived", cx: to.x, cy: to.y, r: 3 }),
    ];
  });
}

/** @param {Week} week */
function locks({ grid, ships }) {
  return ships.flatMap(({ box, berth_locked, time_locked }) => {
    if (!box || !(berth_locked || time_locked)) return [];
    const x = share(box.position + box.length, grid.sections);
    const y = pieces(grid, box)[0][0] * frame.scale + 3;
    return shape("use", {
      href: "#lock",
      x,
      y,
      width: 16,
      height: 16,
      transform: "translate(-19)",
    });
  });
}
