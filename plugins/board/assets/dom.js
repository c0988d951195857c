// Elements are made from text, never from markup, so a ship's name stays text.

/** @typedef {Node | string | null | undefined | false} Child */
/**
 * The type of `autocomplete` has too many members for the type checker.
 * @template {keyof HTMLElementTagNameMap} T
 * @typedef {Partial<Omit<HTMLElementTagNameMap[T], "autocomplete">>} Properties
 */

const SVG = "http://www.w3.org/2000/svg";

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no #${id}`);
  return found;
}

/**
 * With the marks spelt out that would turn the text after them round.
 * @param {string} text
 */
export const printable = (text) =>
  text.replace(/[\u202a-\u202e\u2066-\u2069]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`);

/** @param {Child[]} children */
const present = (children) =>
  children
    .flatMap((child) => (child ? [child] : []))
    .map((child) => (typeof child === "string" ? printable(child) : child));

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Properties<T>} properties
 * @param {Child[]} children
 */
export function h(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...present(children));
  return element;
}

/** @param {Element} parent */
const controls = (parent) => [
  ...parent.querySelectorAll(":is(button, input, select, summary):not(:disabled, [hidden])"),
];

/**
 * Replaces the children, but for those that stay. If that takes the focus away, it goes to the
 * control with the same id or text, or else to the one in the same place.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  const before = focused ? controls(parent) : [];
  const nodes = present(children).map((child) =>
    typeof child === "string" ? new Text(child) : child,
  );
  for (const old of [...parent.childNodes]) if (!nodes.includes(old)) old.remove();
  for (const [place, node] of nodes.entries()) {
    const there = parent.childNodes[place] ?? null;
    if (there !== node) parent.insertBefore(node, there);
  }
  if (!focused || focused === document.activeElement) return;
  /** @param {Element} other */
  const alike = (other) =>
    focused.id ? other.id === focused.id : other.textContent === focused.textContent;
  const after = controls(parent);
  const next =
    after.filter(alike).at(before.filter(alike).indexOf(focused)) ??
    after[before.indexOf(focused)] ??
    after.at(-1);
  if (next instanceof HTMLElement) next.focus({ preventScroll: true });
}

/**
 * By a second click, the button may have done its work, or another may have taken its place.
 * Only those marked `data-repeats` are meant to be pressed in quick succession.
 */
export function ignoreDoubleClicks() {
  /** @param {MouseEvent} event */
  const ignore = (event) => {
    const pressed = event.target instanceof Element && event.target.closest("button");
    if (event.detail < 2 || !pressed || pressed.hasAttribute("data-repeats")) return;
    event.preventDefault();
    event.stopPropagation();
  };
  addEventListener("click", ignore, { capture: true });
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
export function shape(tag, attributes, ...children) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  element.append(...present(children));
  return element;
}

/**
 * The elements of a chart that the server drew. It has escaped all text in them.
 * @param {string} markup
 */
export function drawn(markup) {
  const text = `<svg xmlns="${SVG}">${markup}</svg>`;
  return [...new DOMParser().parseFromString(text, "image/svg+xml").documentElement.children];
}

/**
 * @param {string} text
 * @param {() => unknown} action
 * @param {Partial<HTMLButtonElement>} properties
 */
export const button = (text, action, properties = {}) =>
  h("button", { type: "button", onclick: () => void action(), ...properties }, text);

/** @type {(title: string, ...children: Child[]) => HTMLElement} */
export const section = (title, ...children) =>
  h("section", {}, title && h("h3", {}, title), ...children);

/** @param {Child[]} children */
export const row = (...children) => h("div", { className: "row" }, ...children);

/** @param {string} text */
export const muted = (text) => h("p", { className: "muted" }, text);

/** @param {Child[][]} items */
export const list = (items) =>
  items.length > 0 && h("ul", { className: "list" }, ...items.map((item) => h("li", {}, ...item)));

/** What was assumed in reading the input, folded away. It stays as the planner left it. */
export const notesList = (/** @type {string[]} */ notes) =>
  h(
    "details",
    { id: "notes", open: document.getElementById("notes")?.hasAttribute("open") ?? false },
    h("summary", {}, `Notes and assumptions (${notes.length})`),
    list(notes.map((note) => [h("small", {}, note)])),
  );

/** @param {string[][]} pairs */
export const facts = (pairs) =>
  h(
    "dl",
    { className: "facts" },
    ...pairs.flatMap(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
  );

/** @type {(heads: string[], rows: Child[][]) => HTMLElement} */
export const table = (heads, rows) =>
  h(
    "table",
    {},
    h("thead", {}, h("tr", {}, ...heads.map((head) => h("th", { scope: "col" }, head)))),
    h("tbody", {}, ...rows.map((cells) => h("tr", {}, ...cells.map((c) => h("td", {}, c))))),
  );
