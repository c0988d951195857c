// Steps, sections and amounts as a planner says them.
/** @import { Grid } from "#api" */

/** @type {(amount: number, digits: number) => string} */
const figure = (amount, digits) =>
  amount.toLocaleString("en", {
    maximumFractionDigits: digits,
    roundingMode: "halfEven", // as the server rounds
  });

/** @param {number} amount */
export const money = (amount) => figure(amount, Math.abs(amount) >= 100 ? 0 : 2);

/** @param {number} amount */
export const rounded = (amount) => +money(amount).replaceAll(",", "");

/** @param {number} amount It is not rounded further, so that badges add up. */
export const signed = (amount) => `${amount < 0 ? "−" : "+"}${figure(Math.abs(amount), 2)}`;

/** @param {number} share */
export const percent = (share) => `${Math.min(Math.round(100 * share), share < 1 ? 99 : 100)}%`;

/** @type {(count: number, thing: string) => string} */
export const counted = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;

/** @type {(grid: Grid, step: number) => string} */
export const time = (grid, step) => grid.times[step] ?? `step ${step}`;

/** @type {(grid: Grid, sections: number) => number} */
export const along = (grid, sections) => +(sections * (grid.section_metres ?? 1)).toFixed(3);

/** @type {(grid: Grid, from: number, to: number) => string} */
export const stretch = (grid, from, to) =>
  grid.section_metres ? `${along(grid, from)}–${along(grid, to)} m` : `sections ${from}–${to}`;
