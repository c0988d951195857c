// Steps, sections and amounts as a planner says them.
/** @import { Grid } from "#api" */

/** @type {(amount: number, digits?: number) => string} */
export const money = (amount, digits = Math.abs(amount) >= 100 ? 0 : 2) =>
  amount.toLocaleString("en", {
    maximumFractionDigits: digits,
    roundingMode: "halfEven", // as the server rounds
  });

/** @param {number} amount */
export const rounded = (amount) => +money(amount).replaceAll(",", "");

/** @type {(amount: number, digits?: number) => string} */
export const signed = (amount, digits) =>
  `${amount < 0 ? "−" : "+"}${money(Math.abs(amount), digits)}`;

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
