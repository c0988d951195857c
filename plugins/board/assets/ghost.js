// The outline of a ship that is being moved, and what it would meet. The server decides.
/** @import { Box, Grid, Ship, Week } from "#api" */
import { edit } from "./api.js";
import { drawChart, elementOf } from "./chart.js";
import { byId, fill, h, shape } from "./dom.js";
import { clamp, folded, frame, overlap, rectangles } from "./geometry.js";
import { obstacle, outlook } from "./outlook.js";
import { store } from "./store.js";
import { stretch, time } from "./words.js";

export class Ghost {
  /**
   * @param {Week} week
   * @param {Ship} ship
   * @param {Box} box
   */
  constructor(week, ship, box) {
    this.week = week;
    this.ship = ship;
    this.from = box;
    this.box = box;
    this.barred = barred(week.grid, ship);
    store.dragging = true;
    elementOf(ship.id)?.classList.add("lifted");
    this.draw();
  }

  /**
   * @param {number} position
   * @param {number} start
   */
  moveTo(position, start) {
    const { grid } = this.week;
    const stay = this.from.departure - this.from.start;
    const last = grid.cycle ? grid.times.length - 2 : grid.steps - 1;
    const first = clamp(Math.round(start), 0, last);
    const left = clamp(Math.round(position), 0, grid.sections - this.from.length);
    if (left === this.box.position && first === this.box.start) return;
    this.box = { ...this.from, position: left, start: first, departure: first + stay };
    this.draw();
  }

  get moved() {
    return this.box.position !== this.from.position || this.box.start !== this.from.start;
  }

  draw() {
    const { week, ship, box } = this;
    const { grid } = week;
    const met = week.ships.filter((o) => o !== ship && o.box && overlap(grid, box, o.box));
    const fault = obstacle(week, ship, box);
    const y = folded(grid, box.start) * frame.scale;
    const held = rectangles(grid, box, fault ? "held refused" : "held");
    fill(
      byId("ghost"),
      ...this.barred,
      ...met.flatMap((other) => (other.box ? rectangles(grid, other.box, "clash") : [])),
      shape("line", { class: "guide", x2: "100%", y1: y, y2: y }),
      ...held,
    );
    const place = stretch(grid, box.position, box.position + box.length);
    const verdict = fault ? `✕ ${fault}` : outlook(week, ship, box);
    showTip(held[0], [ship.label, `${time(grid, box.start)} · ${place}`, verdict], fault !== "");
  }

  /** The outline stays until the answer is on the chart. */
  async drop() {
    const { position, start } = this.box;
    if (!this.moved) return this.cancel();
    store.dragging = false;
    byId("tip").hidden = true;
    const waiting = rectangles(this.week.grid, this.box, "held");
    fill(byId("ghost"), ...waiting);
    await edit({ kind: "move", vessel: this.ship.id, position, start });
    for (const part of waiting) part.remove();
    elementOf(this.ship.id)?.classList.remove("lifted");
  }

  cancel() {
    clearGhost();
    elementOf(this.ship.id)?.classList.remove("lifted");
  }
}

export function clearGhost() {
  store.dragging = false;
  byId("tip").hidden = true;
  fill(byId("ghost"));
  drawChart();
}

/** @type {(beside: Element, lines: string[], refused?: boolean) => void} */
export function showTip(beside, [title, ...lines], refused = false) {
  const tip = byId("tip");
  fill(tip, h("b", {}, title), ...lines.map((line) => h("span", {}, line)));
  tip.hidden = false;
  tip.className = refused ? "refused" : "";
  const { left, right, top } = beside.getBoundingClientRect();
  const fits = right + 10 + tip.offsetWidth < byId("scroller").getBoundingClientRect().right;
  tip.style.left = `${Math.max(4, fits ? right + 10 : left - 10 - tip.offsetWidth)}px`;
  tip.style.top = `${clamp(top, 4, innerHeight - tip.offsetHeight - 4)}px`;
}

/**
 * The times at which the ship cannot berth, and the quay that it cannot cover.
 * @type {(grid: Grid, ship: Ship) => SVGElement[]}
 */
function barred(grid, { limits, box }) {
  if (!limits || !box) return [];
  const early = grid.cycle ? [] : [[0, limits.earliest_start]];
  const times = [...early, ...limits.starts.filter(([start]) => start < grid.steps)].map(
    ([start, end]) => ({
      position: 0,
      length: grid.sections,
      start,
      departure: Math.min(end, grid.steps),
    }),
  );
  const places = limits.positions.map(([low, high]) => {
    const position = low && low + box.length - 1;
    return { position, length: high - position, start: 0, departure: grid.steps };
  });
  return [...times, ...places]
    .filter((area) => area.length > 0 && area.departure > area.start)
    .flatMap((area) => rectangles(grid, area, "barred"));
}
