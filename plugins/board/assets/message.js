// One message at a time, over the chart.
import { button, byId, fill, h } from "./dom.js";

let timer = 0;

export function clearMessage() {
  clearTimeout(timer);
  byId("message").className = "";
  fill(byId("message"));
}

export function watchMessage() {
  addEventListener("pointerdown", ({ target }) => {
    if (target instanceof Node && !byId("message").contains(target)) clearMessage();
  });
}

/** @param {string} text */
export function tell(text) {
  clearMessage();
  fill(byId("message"), h("p", {}, text));
  timer = setTimeout(clearMessage, 6000);
}

/**
 * It stays until the planner turns to something else.
 * @param {string} title
 * @param {string} text
 * @param {HTMLElement | false} [remedy]
 */
export function warn(title, text, remedy) {
  clearMessage();
  const close = button("✕", clearMessage, { className: "link", ariaLabel: "Close" });
  byId("message").className = "refused";
  fill(byId("message"), h("p", {}, h("b", {}, title), text), remedy, close);
}
