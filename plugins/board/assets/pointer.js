// Drags on the chart: of a ship, of a new closure, outage or stoppage, or of the chart itself.
/** @import { Ship, Week } from "#api" */
import { edit } from "./api.js";
import { shipAt } from "./chart.js";
import { byId, fill } from "./dom.js";
import { clamp, rectangles, under } from "./geometry.js";
import { clearGhost, Ghost, showTip } from "./ghost.js";
import { pointAt } from "./marks.js";
import { tell } from "./message.js";
import { select, store, update } from "./store.js";
import { stretch, time } from "./words.js";

/** @typedef {{move(to: PointerEvent): void, drop(): unknown, cancel(): void}} Gesture */

const [SLACK, EDGE] = [4, 24];

export function watchPointer() {
  byId("plot").addEventListener("pointerover", ({ target }) => pointAt(shipAt(target)?.id ?? null));
  byId("plot").addEventListener("pointerleave", () => pointAt(null));
  byId("plot").addEventListener("pointerdown", (down) => {
    const week = store.shown?.week;
    if (down.button === 0 && week && !store.dragging) follow(down, week, shipAt(down.target));
  });
}

/** @type {(down: PointerEvent, week: Week, ship?: Ship) => void} */
function follow(down, week, ship) {
  const listening = new AbortController();
  const options = { signal: listening.signal, capture: true };
  /** @type {Gesture | null} */
  let gesture = null;
  let last = down;
  const cancel = () => {
    listening.abort();
    gesture?.cancel();
  };
  /** @param {PointerEvent} event */
  const onMove = (event) => {
    last = event;
    if (
      !gesture &&
      Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < SLACK
    ) {
      return;
    }
    if (!gesture) requestAnimationFrame(scrollAtEdge);
    gesture ??= begin(down, week, ship);
    gesture.move(event);
  };
  const onUp = () => {
    listening.abort();
    if (gesture) gesture.drop();
    else if (!store.drawing) select(ship?.id ?? null);
  };
  const scrollAtEdge = () => {
    if (listening.signal.aborted || !store.dragging) return;
    const { top, bottom, left, right } = byId("scroller").getBoundingClientRect();
    /** @type {(at: number, low: number, high: number) => number} */
    const speed = (at, low, high) => clamp((at - clamp(at, low + EDGE, high - EDGE)) / 3, -16, 16);
    byId("scroller").scrollBy(speed(last.clientX, left, right), speed(last.clientY, top, bottom));
    gesture?.move(last);
    requestAnimationFrame(scrollAtEdge);
  };
  addEventListener("pointermove", onMove, options);
  addEventListener("pointerup", onUp, options);
  addEventListener("pointercancel", cancel, options);
  addEventListener("keydown", (event) => event.key === "Escape" && cancel(), options);
}

/** @type {(down: PointerEvent, week: Week, ship?: Ship) => Gesture} */
function begin(down, week, ship) {
  if (store.drawing) return drawing(down, week);
  if (!ship?.box || store.chart !== "berths") return panning(down);
  if (ship.berthed) {
    tell(`${ship.label} has berthed, so it cannot be moved.`);
    return panning(down);
  }
  const [ghost, from] = [new Ghost(week, ship, ship.box), under(down, week.grid.sections)];
  return {
    move(event) {
      const { column, step } = under(event, week.grid.sections);
      ghost.moveTo(ghost.from.position + column - from.column, ghost.from.start + step - from.step);
    },
    drop() {
      update({ selected: ship.id, tab: "Plan", onArrival: null });
      return ghost.drop();
    },
    cancel: () => ghost.cancel(),
  };
}

/** @type {(down: PointerEvent) => Gesture} */
function panning(down) {
  const { scrollLeft, scrollTop } = byId("scroller");
  return {
    move: ({ clientX, clientY }) =>
      byId("scroller").scrollTo(
        scrollLeft + down.clientX - clientX,
        scrollTop + down.clientY - clientY,
      ),
    drop() {},
    cancel() {},
  };
}

/** @type {(down: PointerEvent, week: Week) => Gesture} */
function drawing(down, { grid }) {
  const [ofCranes, { stopping }] = [store.chart === "cranes", store];
  const columns = ofCranes ? grid.cranes : grid.sections;
  const from = under(down, columns);
  /** @type {(one: number, other: number, most: number) => [number, number]} */
  const range = (one, other, most) => {
    const low = clamp(Math.round(Math.min(one, other)), 0, most - 1);
    return [low, clamp(Math.round(Math.max(one, other)), low + 1, most)];
  };
  const crane = clamp(Math.ceil(from.column), 1, columns);
  let [low, high, start, end] = [0, 0, 0, 0];
  store.dragging = true;
  return {
    move(event) {
      const to = under(event, columns);
      [low, high] = ofCranes ? [crane - 1, crane] : range(from.column, to.column, columns);
      if (stopping) [low, high] = [0, columns];
      [start, end] = range(from.step, to.step, grid.steps);
      const box = { position: low, length: high - low, start, departure: end };
      const parts = rectangles(grid, box, "held", columns);
      fill(byId("ghost"), ...parts);
      const what = ofCranes ? `Crane ${crane} out` : `Close ${stretch(grid, low, high)}`;
      showTip(parts[0], [
        stopping ? "Stop the work" : what,
        `${time(grid, start)} to ${time(grid, end)}`,
      ]);
    },
    async drop() {
      byId("tip").hidden = true;
      update({ dragging: false, drawing: false, tab: "Plan" });
      await edit(
        stopping
          ? { kind: "stoppage", start, end }
          : ofCranes
            ? { kind: "outage", crane, start, end }
            : { kind: "closure", from_section: low, to_section: high, start, end },
      );
      if (!store.dragging) clearGhost();
    },
    cancel: clearGhost,
  };
}
