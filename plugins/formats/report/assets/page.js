"use strict";
// The charts arrive drawn. This only swaps overlays and shows details, always as plain text.
const data = JSON.parse(document.getElementById("data").textContent);
const berths = document.getElementById("berths");
const details = document.getElementById("details");
const select = document.getElementById("scenario");
const summary = document.getElementById("summary");
const hint = summary?.firstChild;
let anchor = null;

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function layOver() {
  const stage = select.selectedIndex;
  const option = select.options[stage].dataset;
  for (const chart of berths.querySelectorAll(".chart")) {
    const overlay = chart.querySelectorAll("template")[stage - 1]?.content.firstChild;
    chart.querySelector(".overlay").replaceChildren(...(overlay?.cloneNode(true).children ?? []));
  }
  berths.classList.toggle("laid-over", stage > 0);
  document.getElementById("showing").textContent = stage ? `, with scenario ${option.name}` : "";
  summary.replaceChildren(stage ? option.summary : hint);
  show(null);
}

function show(ship) {
  for (const old of document.querySelectorAll(".active")) old.classList.remove("active");
  anchor = ship;
  details.hidden = !ship;
  if (!ship) return;
  const vessel = ship.dataset.vessel;
  const stage = berths.contains(ship) && select ? select.selectedIndex : 0;
  const [name, ...values] = data.calls[stage][vessel];
  const heads = data.heads[stage ? 1 : 0].slice(1);
  const list = element("dl");
  values.forEach((value, n) => value && list.append(element("dt", heads[n]), element("dd", value)));
  const title = stage ? `${name} in ${select.options[stage].dataset.name}` : name;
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
  const boxes = [...anchor.querySelectorAll(".ship, .late, .recovery")]
    .map((hull) => hull.getBoundingClientRect());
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

function onKey(event) {
  if (event.key === "Escape") return show(null);
  const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
  if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
  const ships = [...berths.querySelectorAll("[data-vessel][tabindex]")];
  const at = ships.indexOf(document.activeElement);
  if (at < 0) return;
  event.preventDefault();
  ships[at + step]?.focus();
}

for (const type of ["pointerover", "click", "focusin"]) {
  document.addEventListener(type, (event) => {
    const ship = event.target.closest?.("[data-vessel]") ?? null;
    // A resting pointer must not take the details from the keyboard as the page scrolls.
    const held = !ship && type === "pointerover" && anchor?.matches(":focus-visible");
    if (!held) show(ship);
  });
}
document.addEventListener("keydown", onKey);
document.addEventListener("scroll", place, true);
select?.addEventListener("change", layOver);
for (const button of berths.querySelectorAll("button")) {
  button.addEventListener("click", () => {
    const count = select.options.length;
    select.selectedIndex = (select.selectedIndex + Number(button.dataset.step) + count) % count;
    layOver();
  });
}

// A chart that is wider than the screen scrolls in its own frame, so that both axes stay in view.
const sizes = new ResizeObserver(() => requestAnimationFrame(() => {
  for (const chart of document.querySelectorAll(".chart")) {
    const wide = chart.firstElementChild.offsetWidth > chart.offsetWidth + 1;
    chart.classList.toggle("wide", wide);
    chart.classList.toggle("fits", !wide);
  }
}));
sizes.observe(document.body);
