// The tabs Plan and Shifts.
/** @import { Shown, Week } from "#api" */
import { edit } from "./api.js";
import { differenceParts, shipLink } from "./difference.js";
import { button, facts, h, list, muted, notesList, row, section, table } from "./dom.js";
import { askForGangs } from "./forms.js";
import { askForNote } from "./journal.js";
import { laidOver, titled } from "./scenario.js";
import { store, update } from "./store.js";
import { askForUpdate } from "./update.js";
import { counted } from "./words.js";

const OLD_CONFIG =
  "This plan was made before that. The next update or publication follows the config as it is now. " +
  "A week from an instance file keeps its own terminal.";
const START =
  "Drag a ship to another berth or time. The others make room, and you see here who moved and " +
  "what it cost. Click a ship to ask why it waits.";

/** @type {(week: Week, shown: Shown) => (HTMLElement | false)[]} */
export function planTab(week, { skipped, notes, config_changed, offered, step, undo }) {
  const leftOut = week.ships.filter((ship) => !ship.box);
  const delays = laidOver()?.calls.map(({ vessel, delay }) => ({ id: vessel, delay }));
  const delayed = (delays ?? week.ships.filter((ship) => !ship.sailed)).filter(
    (ship) => ship.delay,
  );
  const { quantities } = laidOver() ?? week;
  const broken = week.ships.filter((ship) => ship.promised.includes("(not kept)"));
  const remarks = week.ships.filter((ship) => ship.remark && !ship.sailed);
  const why = button("Say why…", () => askForNote(`Why: ${undo}`, step), { className: "link" });
  /** @type {(title: string, items: (HTMLElement | string)[]) => HTMLElement | false} */
  const attention = (title, items) =>
    items.length > 0 &&
    h("div", { className: "attention" }, h("b", {}, title), list(items.map((item) => [item])));
  const block = (/** @type {string} */ text, /** @type {number} */ number) => [
    row(
      h("span", {}, text[0].toUpperCase() + text.slice(1)),
      button("Remove", () => edit({ kind: "reopen", block: week.block_ids[number] }), {
        className: "link",
      }),
    ),
  ];
  return [
    Boolean(offered) &&
      section("", attention(`${offered} has changed`, [button("Take it in…", askForUpdate)])),
    config_changed && section("", attention("The config has changed", [OLD_CONFIG])),
    week.last_change
      ? section("Last change", ...differenceParts(week.last_change), !store.draft && why)
      : section("", h("h2", {}, "Your week"), muted(START)),
    leftOut.length + skipped.length + broken.length > 0 &&
      section(
        "Needs attention",
        attention(
          `No room for ${counted(leftOut.length, "ship")}`,
          leftOut.map((ship) => shipLink(ship.id)),
        ),
        attention(`${counted(skipped.length, "row")} skipped`, skipped),
        attention(
          "A promise is not kept",
          broken.map((ship) => shipLink(ship.id)),
        ),
      ),
    remarks.length > 0 &&
      section("Remarks", list(remarks.map((ship) => [shipLink(ship.id), h("p", {}, ship.remark)]))),
    week.blocks.length > 0 &&
      section("Closures, outages, stoppages and gangs", list(week.blocks.map(block))),
    delayed.length > 0 &&
      section(
        titled("Delays"),
        list(
          delayed.map(({ id, delay }) => [
            row(shipLink(id), h("span", { className: "badge delayed" }, delay)),
          ]),
        ),
      ),
    quantities.rows.length > 0 &&
      section(titled("Quantities"), facts(quantities.rows.map(quantityFact))),
    notes.length > 0 && section("", notesList(notes)),
  ];
}

/** @type {(row: string[]) => [string, string]} */
function quantityFact([name, highest, at, limit, lowest, sum]) {
  const peak = `up to ${highest}${limit === "-" ? "" : ` of ${limit}`} (${at})`;
  return [name, `from ${lowest} ${peak}${sum === "-" ? "" : `; ${sum} in all`}`];
}

/** @param {Week} week */
export function shiftsTab(week) {
  const { shifts } = laidOver() ?? week;
  const rows = shifts.rows.map(([start, , gangs, use, ships], n) => [
    h("div", { className: "list" }, h("div", {}, h("b", {}, start), h("small", {}, ships))),
    gangs,
    use,
    !laidOver() &&
      button("Ordered…", () => askForGangs(week.grid, week.shift_steps[n], gangs), {
        className: "link",
        title: "Record the gangs that have been ordered for this shift",
      }),
  ]);
  const roster = () => update({ chart: "cranes", drawing: false });
  return [
    section(
      titled("Gangs by shift"),
      store.chart === "berths" && button("Show each crane's work", roster, { className: "link" }),
      table(["Shift, and gangs by ship", "Gangs", "Busy", ""], rows),
    ),
  ];
}
