// What the board adds to the report's chart: locks, the time now, and who moved from where.
/** @import { Box, Grid, Week } from "#api" */
import { byId, fill, shape } from "./dom.js";
import { folded, frame, pieces, rectangles, share } from "./geometry.js";
import { shipNamed, store } from "./store.js";

/** @type {string | null} */
let pointed = null;

/** @param {Week} week */
export function drawMarks(week) {
  const ofBerths = store.chart === "berths" && !store.scenario;
  const marks = ofBerths ? [...oldPlaces(week.grid), ...badges(week)] : [];
  fill(byId("marks"), ...marks);
}

/** @param {string | null} id */
export function pointAt(id) {
  const moved = changesShown().some((change) => change.vessel === id) ? id : null;
  if (moved === pointed || !store.shown?.week) return;
  pointed = moved;
  drawMarks(store.shown.week);
}

export function markLegend() {
  /** @type {(href: string, text: string) => {parts: SVGElement[], text: string}[]} */
  const badge = (href, text) =>
    byId("marks").querySelector(`[href="${href}"]`)
      ? [{ parts: [shape("use", { href, x: 8, width: 14, height: 14 })], text }]
      : [];
  const outline = shape("rect", { class: "was", x: 1, y: 1, width: 22, height: 12 });
  const was = { parts: [outline], text: comparing() ? "In the other plan" : "Old place" };
  const shows = byId("marks").querySelector('.was, [href="#moved"]');
  return [...badge("#lock", "Locked"), ...badge("#moved", "Changed"), ...(shows ? [was] : [])];
}

const comparing = () => (store.tab === "More" ? store.compared : null);

const changesShown = () => (comparing() ?? store.shown?.week?.last_change)?.changes ?? [];

/**
 * The old place of one ship at a time, since those of all would hide the plan.
 * @param {Grid} grid
 */
function oldPlaces(grid) {
  /** @param {Box} box */
  const corner = (box) => ({
    x: share(box.position, grid.sections),
    y: folded(grid, box.start) * frame.scale,
  });
  return changesShown().flatMap((change) => {
    // A plan that is offered is the second of the two, and the board's is the first.
    const { vessel } = change;
    const before = comparing() && store.ownPlan ? change.after : change.before;
    if (!before || !change.moved) return [];
    const [outline, after] = [rectangles(grid, before, "was"), shipNamed(vessel)?.box];
    if (!after) return outline;
    if (vessel !== (pointed ?? store.selected)) return comparing() ? outline : [];
    const [from, to] = [corner(before), corner(after)];
    return [
      ...outline,
      shape("line", { class: "went", x1: from.x, y1: from.y, x2: to.x, y2: to.y }),
      shape("circle", { class: "arrived", cx: to.x, cy: to.y, r: 3 }),
    ];
  });
}

/** @param {Week} week */
function badges({ grid, ships }) {
  const moved = new Set(changesShown().map((change) => change.vessel));
  return ships.flatMap(({ id, box, berth_locked, time_locked }) => {
    const href = berth_locked || time_locked ? "#lock" : moved.has(id) && "#moved";
    if (!box || !href) return [];
    const x = share(box.position + box.length, grid.sections);
    const y = pieces(grid, box)[0][0] * frame.scale;
    return shape("use", { href, x, y, width: 16, height: 16, transform: "translate(-12 -5)" });
  });
}
