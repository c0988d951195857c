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

/** @param {Child[]} children */
const present = (children) => children.flatMap((child) => (child ? [child] : []));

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

/**
 * Replaces the children, and gives the focus back to the one with the same id.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement?.id;
  parent.replaceChildren(...present(children));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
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
