// From one plan to another: what it costs, and who moves.
/** @import { Changed, Difference } from "#api" */
import { edit } from "./api.js";
import { elementOf } from "./chart.js";
import { button, facts, h, list, muted, row } from "./dom.js";
import { pointAt } from "./marks.js";
import { select, shipNamed, update } from "./store.js";
import { counted, money, percent, signed } from "./words.js";

/** @param {string} id */
export function shipLink(id) {
  const show = async () => {
    await select(id);
    elementOf(id)?.scrollIntoView({ block: "nearest", inline: "nearest" });
    document.getElementById("all-ships")?.focus();
  };
  return shipNamed(id) ? button(id, show, { className: "link" }) : h("b", {}, id);
}

/** @type {(text: string, offer: number) => HTMLElement} */
export const adopt = (text, offer) =>
  button(text, () => edit({ kind: "adopt", offer }).then(() => update({ tab: "Plan" })));

/** @param {Difference} difference */
function price({ cost_before, cost_after, service_level, worst_scenario }) {
  if (cost_before === null) return null;
  const more = cost_after - cost_before;
  const amount = money(Math.abs(more));
  const [className, headline] =
    Math.abs(more) < 0.005
      ? ["", "Same cost"]
      : more > 0
        ? ["bad", `Costs ${amount} more`]
        : ["good", `Saves ${amount}`];
  const figures = [
    ["Total cost", [cost_before, cost_after].map(money).join(" → ")],
    ...(service_level ? [["Service level", service_level.map(percent).join(" → ")]] : []),
    ...(worst_scenario ? [["Worst scenario", worst_scenario.map(money).join(" → ")]] : []),
  ];
  return h("div", { className: "price" }, h("b", { className }, headline), facts(figures));
}

/** @param {Changed} change */
function changed({ vessel, text, why, cost }) {
  return h(
    "div",
    { onpointerenter: () => pointAt(vessel), onpointerleave: () => pointAt(null) },
    row(shipLink(vessel), cost !== null && h("span", { className: "badge" }, signed(cost))),
    ...text.split("; ").map((clause) => h("p", {}, clause)),
    why && h("small", {}, `because ${why}`),
  );
}

/** @param {Difference} difference */
export function differenceParts(difference) {
  const { title, changes, faults, notes } = difference;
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
    muted(changes.length ? `${counted(changes.length, "call")} changed` : "No ship moves."),
    list(changes.map((change) => [changed(change)])),
    list(notes.map((note) => [h("small", {}, note)])),
  ];
}
