// The charts arrive drawn. This only swaps overlays and shows details, always as plain text.

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {{heads: string[][], calls: string[][][]}} */
const data = JSON.parse(byId("data").textContent);
const berths = byId("berths");
const details = byId("details");
// A plan without scenarios has neither of these.
const select = /** @type {HTMLSelectElement | null} */ (document.getElementById("scenario"));
const summary = document.getElementById("summary");
const hint = summary?.firstChild;
/** @type {Element | null} */
let anchor = null;

/** @param {string} tag */
function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** @param {HTMLSelectElement} menu */
function layOver(menu) {
  const stage = menu.selectedIndex;
  const option = menu.options[stage].dataset;
  for (const chart of berths.querySelectorAll(".chart")) {
    const overlay = chart.querySelectorAll("template")[stage - 1]?.content.firstElementChild;
    const parts = [...(overlay?.children ?? [])].map((part) => part.cloneNode(true));
    chart.querySelector(".overlay")?.replaceChildren(...parts);
  }
  berths.classList.toggle("laid-over", stage > 0);
  byId("showing").textContent = stage ? `, with scenario ${option.name}` : "";
  summary?.replaceChildren((stage ? option.summary : hint) ?? "");
  show(null);
}

/** @param {Element | null} ship */
function show(ship) {
  for (const old of document.querySelectorAll(".active")) old.classList.remove("active");
  anchor = ship;
  details.hidden = !ship;
  if (!ship) return;
  const vessel = Number(ship.getAttribute("data-vessel"));
  const stage = berths.contains(ship) && select ? select.selectedIndex : 0;
  const [name, ...values] = data.calls[stage][vessel];
  const heads = data.heads[stage ? 1 : 0].slice(1);
  const list = element("dl");
  for (const [n, value] of values.entries()) {
    if (value) list.append(element("dt", heads[n]), element("dd", value));
  }
  const title = stage ? `${name} in ${select?.options[stage].dataset.name}` : name;
  details.replaceChildren(element("b", title), list);
  for (const part of document.querySelectorAll(`[data-vessel="${vessel}"]`)) {
    part.classList.add("active");
  }
  place();
}

// Beside the ship if there is room, else above or below it; always on the screen.
function place() {
  if (!anchor) return;
  const { clientWidth, clientHeight } = document.documentElement;
  const hulls = [...anchor.querySelectorAll(".ship, .late, .recovery")];
  const boxes = hulls.map((hull) => hull.getBoundingClientRect());
  const ship = boxes.find((box) => box.bottom > 0 && box.top < clientHeight);
  details.hidden = !ship;
  if (!ship) return;
  details.style.left = "0";
  const { width, height } = details.getBoundingClientRect();
  let [x, y] = [ship.right + 8, ship.top];
  if (x + width > clientWidth) x = ship.left - 8 - width;
  if (x < 0) [x, y] = [ship.left, ship.top > height + 16 ? ship.top - height - 8 : ship.bottom + 8];
  details.style.left = `${Math.max(8, Math.min(x, clientWidth - width - 8))}px`;
  details.style.top = `${Math.max(8, Math.min(y, clientHeight - height - 8))}px`;
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (event.key === "Escape") return show(null);
  const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
  if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
  const ships = [...berths.querySelectorAll("g[data-vessel][tabindex]")];
  const at = document.activeElement ? ships.indexOf(document.activeElement) : -1;
  if (at < 0) return;
  event.preventDefault();
  const next = ships[at + step];
  if (next instanceof SVGElement) next.focus();
}

for (const type of ["pointerover", "click", "focusin"]) {
  document.addEventListener(type, ({ target }) => {
    const ship = target instanceof Element ? target.closest("[data-vessel]") : null;
    // A resting pointer must not take the details from the keyboard as the page scrolls.
    const held = !ship && type === "pointerover" && anchor?.matches(":focus-visible");
    if (!held) show(ship);
  });
}
document.addEventListener("keydown", onKey);
document.addEventListener("scroll", place, true);
if (select) {
  select.addEventListener("change", () => layOver(select));
  for (const button of berths.querySelectorAll("button")) {
    button.addEventListener("click", () => {
      const count = select.options.length;
      select.selectedIndex = (select.selectedIndex + Number(button.dataset.step) + count) % count;
      layOver(select);
    });
  }
}

// A chart that is wider than the screen scrolls in its own frame, so that both axes stay in view.
function frameCharts() {
  for (const chart of document.querySelectorAll(".chart")) {
    const sheet = chart.firstElementChild;
    if (!(chart instanceof HTMLElement && sheet instanceof HTMLElement)) continue;
    const wide = sheet.offsetWidth > chart.offsetWidth + 1;
    chart.classList.toggle("wide", wide);
    chart.classList.toggle("fits", !wide);
  }
}
new ResizeObserver(() => requestAnimationFrame(frameCharts)).observe(document.body);
