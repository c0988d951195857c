// The side panel and its tabs.
/** @import { Shown, Week } from "#api" */
import { button, byId, fill } from "./dom.js";
import { journalTab, leaveJournal } from "./journal.js";
import { planTab, shiftsTab } from "./overview.js";
import { moreTab } from "./questions.js";
import { shipsTab } from "./ship.js";
import { store, update } from "./store.js";
import { newsTab } from "./update.js";

/** @type {Record<string, (week: Week, shown: Shown) => (HTMLElement | false)[]>} */
const TABS = {
  Plan: planTab,
  News: newsTab,
  Journal: journalTab,
  Ships: shipsTab,
  Shifts: shiftsTab,
  More: moreTab,
};
let showing = "";
let [pressed, behind] = [false, false];

/** A button that is replaced between press and release would lose its click. */
export function watchPanel() {
  const release = () => {
    pressed = false;
    if (behind) setTimeout(drawPanel);
  };
  byId("panel").parentElement?.addEventListener("pointerdown", ({ button }) => {
    pressed = button === 0;
  });
  for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, release);
}

export function drawPanel() {
  behind = pressed;
  if (pressed) return;
  const { shown } = store;
  const names = Object.keys(TABS).filter((tab) => tab !== "News" || shown?.week?.running);
  if (!names.includes(store.tab)) store.tab = "Plan";
  if (store.tab !== "Journal") leaveJournal();
  const tabs = names.map((tab) =>
    button(tab, () => update({ tab }), {
      id: `tab-${tab}`,
      role: "tab",
      className: tab === "Journal" && shown?.unseen ? "unseen" : "",
      ariaSelected: `${tab === store.tab}`,
    }),
  );
  fill(byId("tabs"), ...tabs);
  const parts = shown?.week ? TABS[store.tab](shown.week, shown) : [];
  fill(byId("panel"), ...parts);
  const key = `${store.tab} ${store.selected} ${["Plan", "News"].includes(store.tab) && shown?.status.revision}`;
  if (key !== showing) byId("panel").scrollTop = 0;
  showing = key;
}
