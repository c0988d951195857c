// From one plan to another: what it costs, and who moves.
/** @import { Changed, Difference } from "#api" */
import { edit } from "./api.js";
import { elementOf } from "./chart.js";
import { button, facts, h, list, muted, row } from "./dom.js";
import { pointAt } from "./marks.js";
import { select, shipNamed, update } from "./store.js";
import { counted, money, percent, rounded, signed } from "./words.js";

/** @param {string} id */
export function shipLink(id, label = shipNamed(id)?.label ?? id) {
  const show = async () => {
    await select(id);
    elementOf(id)?.scrollIntoView({ block: "nearest", inline: "nearest" });
    document.getElementById("all-ships")?.focus();
  };
  return shipNamed(id) ? button(label, show, { className: "link" }) : h("b", {}, label);
}

/** @type {(text: string, offer: number) => HTMLElement} */
export const adopt = (text, offer) =>
  button(text, async () => (await edit({ kind: "adopt", offer })) && update({ tab: "Plan" }));

/** @param {Difference} difference */
function headline({ summary, left_out, brought_back }) {
  if (left_out.length) return `Leaves ${counted(left_out.length, "ship")} out`;
  if (brought_back.length) return `Brings ${counted(brought_back.length, "ship")} back`;
  return summary;
}

/** @param {Difference} difference */
function cost({ cost_before, cost_after, burden }) {
  if (cost_before === null) {
    return muted("The two plans serve different ships, so their costs do not compare.");
  }
  const more = cost_after - cost_before;
  const saver = burden ? "This saves nothing, but a better search saved" : "Saves";
  const words = more > 0 ? `Costs ${money(more)} more` : `${saver} ${money(-more)}`;
  return h("p", { className: "cost muted" }, Math.abs(more) < 0.005 ? "Same cost" : words);
}

/** @param {number} share */
const level = (share) => (share < 0 ? "under 0%" : percent(share));

/** @param {Difference} difference */
export function costFacts({ cost_before, cost_after, service_level, worst_scenario }) {
  if (cost_before === null) return [];
  const costs = [cost_before, cost_after].map(money).join(" → ");
  return [
    [worst_scenario ? "Plan + scenarios" : "Total cost", costs],
    ...(service_level ? [["Worst ship's service", service_level.map(level).join(" → ")]] : []),
    ...(worst_scenario ? [["Worst scenario", worst_scenario.map(money).join(" → ")]] : []),
  ];
}

/** In hours and ships first. @param {Difference} difference */
function price(difference) {
  const text = headline(difference);
  if (!text) return null;
  const provisional = difference.provisional && h("span", { className: "badge" }, "provisional");
  const delays = difference.figures.map(([name, before, after]) => [
    name,
    before === after ? after : `${before} → ${after}`,
  ]);
  const parts = [h("b", {}, text, provisional), facts(delays), cost(difference)];
  return h("div", { className: "price" }, ...parts);
}

/**
 * What the badges of the changed ships leave of the headline, as both are rounded.
 * @param {Difference} difference
 */
function rest({ cost_before, cost_after, changes }) {
  const costs = changes.flatMap(({ cost }) => cost ?? []);
  if (cost_before === null || !costs.length) return [];
  const left = costs.reduce((sum, cost) => sum - rounded(cost), rounded(cost_after - cost_before));
  const badge = h("span", { className: "badge" }, signed(left));
  return Math.abs(left) < 0.005 ? [] : [[row(h("span", {}, "Recoveries and the rest"), badge)]];
}

/** @param {Changed} change */
function changed({ vessel, label, text, why, cost }) {
  return h(
    "div",
    { onpointerenter: () => pointAt(vessel), onpointerleave: () => pointAt(null) },
    row(
      shipLink(vessel, label),
      cost !== null && h("span", { className: "badge" }, signed(rounded(cost))),
    ),
    ...text.split("; ").map((clause) => h("p", {}, clause)),
    why && h("small", {}, `because ${why}`),
  );
}

/** @param {Difference} difference */
export function differenceParts(difference) {
  const { title, changes, faults, notes } = difference;
  const [moved, regrouped] = [true, false].map((is) => changes.filter(({ moved }) => moved === is));
  const aside = regrouped.length ? `, ${regrouped.length} only in cranes` : "";
  return [
    h("h2", {}, title),
    price(difference),
    faults.length > 0 &&
      h(
        "div",
        { className: "attention" },
        h("b", {}, "That plan breaks rules, so it cannot be worked"),
        list(faults.map((fault) => [fault])),
      ),
    muted(changes.length ? `${counted(changes.length, "call")} changed${aside}` : "No ship moves."),
    list([...[...moved, ...regrouped].map((change) => [changed(change)]), ...rest(difference)]),
    list(notes.map((note) => [h("small", {}, note)])),
  ];
}
