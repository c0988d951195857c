// The header, the figures, the state of the solve, and the tools above the chart.
/** @import { Activity, Grid, Shown, Status, Tile, Week } from "#api" */
import { act, orWarn, request } from "./api.js";
import { button, byId, fill, h, muted } from "./dom.js";
import { askForBlock, askForCall, askForNow, askForSettings } from "./forms.js";
import { warn } from "./message.js";
import { askToPublish } from "./publish.js";
import { askForSlots } from "./slots.js";
import { store, update } from "./store.js";
import { askForUpdate, showLog } from "./update.js";
import { counted, money } from "./words.js";

const HINTS = {
  closure: "Drag over the quay and the hours to close.",
  outage: "Drag down a crane's column.",
  stoppage: "Drag over the hours in which no crane works.",
};

/** The other figures are in the tab More. */
export const leads = (/** @type {Tile} */ { name }) => ["On time", "Waiting"].includes(name);

/** @type {(week: Week, skipped: string[]) => Tile} */
function attention({ ships, to_check }, skipped) {
  const broken = ships.filter((ship) => ship.promised.includes("(not kept)"));
  const counts = Object.entries({
    "without a berth": ships.filter((ship) => !ship.box).length,
    "with a broken promise": broken.length,
    "to check under News": to_check,
    "not read": skipped.length,
  }).filter(([, count]) => count);
  const value = `${counts.reduce((sum, [, count]) => sum + count, 0) || "Nothing"}`;
  const note = counts.map(([what, count]) => `${counted(count, "call")} ${what}`).join(", ");
  return { name: "Needs attention", value, note, qualifier: "" };
}

/** @param {string} id */
const control = (id) => /** @type {HTMLButtonElement} */ (byId(id));

/** @param {(grid: Grid) => void} action */
const withGrid = (action) => () => store.shown?.week && action(store.shown.week.grid);

function activeTool() {
  if (!store.drawing) return null;
  return store.stopping ? "stoppage" : store.chart === "berths" ? "closure" : "outage";
}

export function watchToolbar() {
  for (const id of ["undo", "redo", "save", "optimise"]) byId(id).onclick = () => act(id);
  byId("stop").onclick = () => orWarn("It did not stop", request("POST", "stop"));
  byId("add").onclick = withGrid(askForCall);
  byId("slots").onclick = withGrid(askForSlots);
  byId("publish").onclick = () => store.shown?.week && askToPublish(store.shown.week);
  byId("update").onclick = askForUpdate;
  byId("log").onclick = showLog;
  byId("now").onclick = withGrid(askForNow);
  for (const [chart, tool] of /** @type {const} */ ([
    ["berths", "closure"],
    ["cranes", "outage"],
    ["berths", "stoppage"],
  ])) {
    byId(`show-${chart}`).onclick = () => update({ chart, drawing: false });
    byId(tool).onclick = async (event) => {
      await update({ chart, drawing: activeTool() !== tool, stopping: tool === "stoppage" });
      // A click that no pointer made comes from the keyboard, which cannot draw.
      if (event.detail === 0 && store.drawing) withGrid(askForBlock)();
    };
  }
  byId("laid-over").onclick = () => update({ scenario: 0 });
  byId("settings-of-plan").onclick = askForSettings;
  addEventListener("click", ({ target }) => {
    if (!(target instanceof Element && target.closest("summary"))) {
      byId("export").removeAttribute("open");
    }
  });
}

/** @param {Shown} shown */
export function drawToolbar({ title, week, undo, redo, saved, reason, skipped, status }) {
  document.title = title ? `${title} · quayplan` : "quayplan";
  byId("title").textContent = title === "" ? "Berth plan" : (title ?? "quayplan");
  const skips = skipped.length ? [`${counted(skipped.length, "row")} skipped`] : [];
  if (week) byId("scope").textContent = [...week.scope, ...skips].join(" · ");
  for (const [id, label] of Object.entries({ undo, redo })) {
    const other = control(id === "undo" ? "redo" : "undo");
    // A disabled button would drop the focus.
    if (label === null && document.activeElement === control(id)) {
      Object.assign(other, { disabled: false }).focus();
    }
    Object.assign(control(id), { disabled: label === null, title: label ?? "" });
  }
  for (const id of ["save", "publish", "add", "slots", "closure", "outage", "stoppage", "now"]) {
    control(id).disabled = !week;
  }
  control("update").disabled = !(week?.grid.dates && week.grid.section_metres);
  byId("log").hidden = !week?.running;
  byId("save").textContent = saved ? "✓ Saved" : "Save";
  byId("save").hidden = Boolean(week?.running) || store.draft;
  byId("settings-of-plan").hidden = !week?.running;
  byId("open").hidden = store.draft;
  for (const link of document.querySelectorAll("[data-of-plan]")) {
    link.toggleAttribute("hidden", !week || store.draft);
  }
  byId("scroller").hidden = !week;
  byId("empty").hidden = Boolean(week);
  const why = reason || status.failure;
  fill(
    byId("empty"),
    h("h2", {}, why ? "There is no plan" : "Planning your week"),
    muted(why || "The first plan appears here as soon as it is checked."),
  );
  const tiles = (week ? [...week.tiles.filter(leads), attention(week, skipped)] : []).map(
    ({ name, value, note, qualifier }) =>
      h(
        "div",
        { title: `${name} ${qualifier}`.trim().concat(`: ${note}`) },
        h("dt", {}, name),
        h("dd", { className: "value" }, value),
        h("dd", {}, note),
      ),
  );
  fill(byId("tiles"), ...tiles);
  drawTools(week?.scenarios.rows ?? []);
}

/** @param {string[][]} scenarios */
function drawTools(scenarios) {
  const { chart, drawing } = store;
  const pressed = {
    "show-berths": chart === "berths",
    "show-cranes": chart === "cranes",
    closure: activeTool() === "closure",
    outage: activeTool() === "outage",
    stoppage: activeTool() === "stoppage",
  };
  for (const [id, on] of Object.entries(pressed)) byId(id).ariaPressed = `${on}`;
  byId("sheet").classList.toggle("drawing", drawing);
  byId("hint").hidden = !drawing;
  fill(
    byId("hint"),
    HINTS[activeTool() ?? "closure"],
    button("Type it instead", withGrid(askForBlock), { className: "link" }),
  );
  if (store.scenario > scenarios.length) store.scenario = 0;
  byId("laid-over").hidden = !store.scenario;
  byId("laid-over").textContent = `Scenario ${scenarios[store.scenario - 1]?.[0]} ✕`;
}

/** @param {Activity} activity */
function soFar({ compiling, seconds, cost, gap }) {
  const elapsed = `${seconds.toFixed(0)} s`;
  if (compiling) return `${compiling.percent}% of ${compiling.part} · ${elapsed}`;
  if (store.tab !== "More") return elapsed;
  const parts = [
    cost !== null && `best ${money(cost)}`,
    gap !== null && `gap ${(100 * gap).toFixed(1)}%`,
  ];
  return [...parts, elapsed].filter(Boolean).join(" · ");
}

/** @param {Status} status */
export function drawStatus(status) {
  const { activity, failure } = status;
  if (failure && failure !== byId("activity").title) warn("The solve broke off", failure);
  byId("activity").title = failure;
  store.status = status;
  const planned = Boolean(store.shown?.week);
  const compiling = activity?.compiling;
  const idle = planned ? "✓ The plan is checked" : "There is no plan";
  byId("doing").textContent = compiling ? "Compiling, only this once" : (activity?.text ?? idle);
  const mark = status.provisional ? "The price is provisional · " : "";
  const where = store.draft ? "This is your draft." : "Each edit is kept on disk.";
  const kept = planned ? `It keeps every rule. ${where}` : "";
  byId("so-far").textContent = activity ? mark + soFar(activity) : kept;
  if (!activity && document.activeElement === byId("stop")) byId("optimise").focus();
  byId("stop").hidden = !activity;
  const done = compiling
    ? compiling.percent / 100
    : activity?.limit && activity.seconds / activity.limit;
  // A bar without a value would be repainted all the time, on the cores that the solve needs.
  byId("progress").hidden = !done;
  byId("progress").setAttribute("value", `${done ?? 0}`);
}
