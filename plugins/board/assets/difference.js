// From one plan to another: what it costs, and who moves.
/** @import { Difference } from "#api" */
import { edit } from "./api.js";
import { elementOf } from "./chart.js";
import { button, h, list, muted, row } from "./dom.js";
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
function price({ cost_before, cost_after, service_before, service_after }) {
  if (cost_before === null) return null;
  const more = cost_after - cost_before;
  const same = Math.abs(more) < 0.005;
  const headline = `${more > 0 ? "Costs" : "Saves"} ${money(Math.abs(more))}${more > 0 ? " more" : ""}`;
  const levels = `${percent(service_before)} → ${percent(service_after)}`;
  return h(
    "p",
    { className: "price" },
    h("b", { className: same ? "" : more > 0 ? "bad" : "good" }, same ? "Same cost" : headline),
    h("small", {}, `${money(cost_before)} → ${money(cost_after)} · service level ${levels}`),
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
    list(
      changes.map(({ vessel, text, why, cost }) => [
        row(shipLink(vessel), cost !== null && h("span", { className: "badge" }, signed(cost))),
        text,
        why && h("small", {}, `because ${why}`),
      ]),
    ),
    list(notes.map((note) => [h("small", {}, note)])),
  ];
}
