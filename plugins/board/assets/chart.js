// Shows the chart that the server draws, at this tab's zoom.
/** @import { Box, Chart, Week } from "#api" */
import { orWarn, request } from "./api.js";
import { byId, drawn, fill, h, shape } from "./dom.js";
import { clamp, folded, frame } from "./geometry.js";
import { drawMarks, markLegend } from "./marks.js";
import { shipNamed, store } from "./store.js";

const AXES = { left: 54 + 12, top: 30 };
const MOST_ZOOM = 16;
/** The zoom at which short calls can still be read. It is kept, or edits would change the scale. */
let readable = /** @type {number | null} */ (null);
/** The planner's own zoom, if any. 1 fits the whole plan. */
let zoom = /** @type {number | null} */ (null);
let [wanted, title, shownDays] = ["", "", ""];
let toNow = false;
let loading = Promise.resolve();
/** The point of the view that a zoom holds still. Null is its middle. */
let pivot = /** @type {{clientX: number, clientY: number} | null} */ (null);
let legend = /** @type {Chart["legend"]} */ ([]);

/** @param {Week} week */
function size({ grid, ships, strips_width }) {
  const scroller = byId("scroller");
  const fit = Math.max(scroller.clientHeight - AXES.top - 2, 100) / grid.steps;
  const boxes = ships.flatMap((ship) => ship.box ?? []);
  /** @param {number[]} values */
  const low = (values) => values.sort((a, b) => a - b)[values.length >> 3] ?? Infinity;
  readable ??= clamp(30 / low(boxes.map((box) => box.departure - box.start)) / fit, 1, MOST_ZOOM);
  const room = Math.max(scroller.clientWidth - AXES.left - strips_width, 200);
  const factor = zoom ?? readable;
  const widest = clamp((34 * grid.sections) / low(boxes.map((box) => box.length)) / room, 1, 4);
  const across = Math.max(Math.min(factor, widest), (factor / readable) ** 0.5);
  return { scale: +clamp(fit * factor, 0.01, 1000).toFixed(3), width: room * across };
}

export function drawChart() {
  const { shown } = store;
  if (!shown?.week || byId("board").hidden || store.dragging) return loading;
  if (title !== shown.title) [title, zoom, readable] = [shown.title ?? "", null, null];
  const week = shown.week;
  // An update gives the plan other days.
  const days = week.running ? `${week.grid.dates?.[0]} ${week.grid.now}` : "";
  if (days !== shownDays) [shownDays, zoom, readable, toNow] = [days, null, null, week.running];
  const { scale, width } = size(week);
  const { scenario } = store;
  const path = `chart?of=${store.chart}&scale=${scale}&width=${width | 0}&scenario=${scenario}`;
  const key = `${shown.status.version} ${path}`;
  if (key === wanted) return loading.then(decorate);
  wanted = key;
  loading = orWarn("The chart cannot be drawn", request("GET", path)).then((chart) => {
    if (key !== wanted) return;
    if (!chart || store.dragging) wanted = "";
    else paint(chart, week, scale, width | 0);
  });
  return loading;
}

/** @type {(chart: Chart, week: Week, scale: number, width: number) => void} */
function paint(chart, week, scale, width) {
  const [scroller, sheet] = [byId("scroller"), byId("sheet")];
  const focused = document.activeElement?.closest("#baseline [data-ship]");
  const restore = holdStill(scroller);
  frame.scale = scale;
  sheet.style.width = `${width + AXES.left + week.strips_width}px`;
  sheet.style.setProperty("--strips", `${week.strips_width}px`);
  sheet.style.gridTemplateRows = `${AXES.top}px ${scale * week.grid.steps}px`;
  sheet.classList.toggle("laid-over", chart.overlay !== "");
  sheet.classList.toggle("of-cranes", store.chart === "cranes");
  const parts = { top: chart.top, left: chart.left, baseline: chart.plot, overlay: chart.overlay };
  const strips = { strips: chart.strips, "strips-top": chart.strips_top };
  for (const [id, markup] of Object.entries({ ...parts, ...strips })) {
    byId(id).replaceChildren(...drawn(markup));
  }
  restore();
  if (toNow) scroller.scrollTop = (week.grid.now ?? 0) * scale - scroller.clientHeight / 6;
  toNow = false;
  legend = chart.legend;
  decorate();
  slide(week, width);
  if (focused) elementOf(focused.getAttribute("data-ship"))?.focus({ preventScroll: true });
}

/**
 * Gives a function that scrolls the same part of the plan back under the pivot. Without a pivot,
 * a view that is at the start stays there.
 * @param {HTMLElement} scroller
 */
function holdStill(scroller) {
  const [view, old] = [scroller, byId("plot")].map((part) => part.getBoundingClientRect());
  const x = pivot?.clientX ?? (scroller.scrollLeft ? view.left + view.width / 2 : old.left);
  const y = pivot?.clientY ?? (scroller.scrollTop ? view.top + view.height / 2 : old.top);
  pivot = null;
  return () => {
    const { left, top, width, height } = byId("plot").getBoundingClientRect();
    scroller.scrollBy(
      left + ((x - old.left) / old.width) * width - x,
      top + ((y - old.top) / old.height) * height - y,
    );
  };
}

/** @type {Map<string, Box | null>} */
let painted = new Map();

/**
 * Ships glide from where they were, so that the eye can follow who makes room.
 * @type {(week: Week, width: number) => void}
 */
function slide({ grid, ships }, width) {
  const still = store.chart !== "berths" || matchMedia("(prefers-reduced-motion)").matches;
  for (const { id, box, berth_locked, time_locked } of still ? [] : ships) {
    const old = painted.get(id);
    if (!old || !box || (berth_locked && time_locked)) continue;
    const x = ((old.position - box.position) / grid.sections) * width;
    const y = (folded(grid, old.start) - folded(grid, box.start)) * frame.scale;
    const frames = { transform: [`translate(${x}px, ${y}px)`, "none"] };
    if (x || y) elementOf(id)?.animate(frames, { duration: 300, easing: "ease-out" });
  }
  painted = new Map(ships.map(({ id, box }) => [id, box]));
}

function decorate() {
  const week = store.shown?.week;
  if (!week) return;
  const byNumber = new Map(week.ships.map((ship) => [`${ship.number}`, ship]));
  for (const element of byId("baseline").querySelectorAll("[data-vessel]")) {
    const ship = byNumber.get(element.getAttribute("data-vessel") ?? "");
    element.setAttribute("role", "button");
    // Numbers shift when a call is added or cancelled, so the focus goes by the name.
    if (!element.hasAttribute("data-ship")) element.setAttribute("data-ship", ship?.id ?? "");
    if (store.chart === "cranes") element.setAttribute("aria-label", ship?.label ?? "");
    element.classList.toggle("selected", ship?.id === store.selected);
    element.classList.toggle("fixed", ship?.berthed ?? false);
  }
  drawMarks(week);
  const swatches = legend.map(([markup, text]) => ({ parts: drawn(markup), text }));
  const items = [...swatches, ...markLegend()].map(({ parts, text }) =>
    h("li", {}, shape("svg", { width: 24, height: 14, "aria-hidden": "true" }, ...parts), text),
  );
  fill(byId("legend"), ...items);
}

/** @param {string | null} id */
export function elementOf(id) {
  const found = byId("baseline").querySelector(`[data-vessel="${shipNamed(id)?.number}"]`);
  return found instanceof SVGElement ? found : null;
}

/** @param {EventTarget | null} target */
export function shipAt(target) {
  const group = target instanceof Element ? target.closest("[data-vessel]") : null;
  const number = group?.getAttribute("data-vessel");
  return store.shown?.week?.ships.find((ship) => `${ship.number}` === number);
}

/** @param {number} factor 0 fits the whole plan. */
export function zoomBy(factor) {
  zoom = clamp((zoom ?? readable ?? 1) * factor, 1, MOST_ZOOM);
  return drawChart();
}

export function watchChart() {
  byId("zoom-in").onclick = () => zoomBy(1.4);
  byId("zoom-out").onclick = () => zoomBy(1 / 1.4);
  byId("zoom-fit").onclick = () => zoomBy(0);
  let timer = 0;
  const soon = () => {
    clearTimeout(timer);
    timer = setTimeout(drawChart, 60);
  };
  /** @param {WheelEvent} event */
  const onWheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom = clamp((zoom ?? readable ?? 1) * Math.exp(-event.deltaY / 400), 1, MOST_ZOOM);
    pivot = event;
    soon();
  };
  byId("scroller").addEventListener("wheel", onWheel, { passive: false });
  addEventListener("resize", () => {
    readable = null;
    soon();
  });
}
