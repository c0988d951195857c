// From steps and sections to the chart and back. The quay runs across, and time runs down.
/** @import { Box, Grid } from "#api" */
import { byId, shape } from "./dom.js";

/** `scale` is that of the chart on the page, in pixels for a step. */
export const frame = { scale: 1 };

/** @type {(sections: number, columns: number) => string} */
export const share = (sections, columns) => `${(100 * sections) / columns}%`;

/** @type {(grid: Grid, step: number) => number} */
export const folded = (grid, step) => (grid.cycle ? step % grid.cycle : step);

/**
 * The periods that a box covers on the chart: two, if it runs into the next cycle.
 * @type {(grid: Grid, box: Box) => [number, number][]}
 */
export function pieces(grid, box) {
  const start = folded(grid, box.start);
  const end = start + box.departure - box.start;
  if (!grid.cycle || end <= grid.cycle) return [[start, end]];
  return [
    [start, grid.cycle],
    [0, Math.min(end - grid.cycle, start)],
  ];
}

/** @type {(grid: Grid, box: Box, style: string, columns?: number) => SVGElement[]} */
export const rectangles = (grid, box, style, columns = grid.sections) =>
  pieces(grid, box).map(([start, end]) =>
    shape("rect", {
      class: style,
      x: share(box.position, columns),
      width: share(box.length, columns),
      y: Math.min(start, grid.steps) * frame.scale,
      height: Math.max(0, Math.min(end, grid.steps) - start) * frame.scale,
    }),
  );

/** @type {(grid: Grid, one: Box, other: Box) => boolean} */
export const overlap = (grid, one, other) =>
  one.position < other.position + other.length &&
  other.position < one.position + one.length &&
  pieces(grid, one).some(([a, b]) => pieces(grid, other).some(([c, d]) => a < d && c < b));

/**
 * The column and the step under a point of the window, unrounded.
 * @param {{clientX: number, clientY: number}} point
 * @param {number} columns
 */
export function under(point, columns) {
  const { left, top, width } = byId("plot").getBoundingClientRect();
  return {
    column: ((point.clientX - left) / width) * columns,
    step: (point.clientY - top) / frame.scale,
  };
}

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
