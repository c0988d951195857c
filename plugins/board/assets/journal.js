// The tab Journal: who did what, when and why.
/** @import { Changes, Journal, JournalEntry } from "#api" */
import { orWarn, reload, request } from "./api.js";
import { button, fill, h, list, muted, section } from "./dom.js";
import { closeDialog, field, form, openDialog } from "./forms.js";
import { store, update } from "./store.js";

const PAGE = 100;
let asked = { key: "", entries: /** @type {JournalEntry[] | null} */ (null) };
let last = PAGE;
/** What was new stays marked until the planner turns to another tab. */
const marked = new Set();
/** @type {Map<number, HTMLElement>} They are kept, so that one that is open stays so. */
const items = new Map();

export function leaveJournal() {
  for (const item of items.values()) item.classList.remove("new");
  marked.clear();
}

async function load() {
  const { status, unseen = 0, step } = store.shown ?? {};
  const key = `${status?.version} ${step} ${unseen} ${last}`;
  if (key === asked.key) return;
  const mine = { key, entries: asked.entries };
  asked = mine;
  /** @type {Journal | null} */
  const found = await request("GET", `journal?last=${last + unseen}`).catch(() => null);
  if (!found || asked !== mine) return;
  mine.entries = found.entries;
  for (const { number, is_new } of found.entries) if (is_new) marked.add(number);
  update({});
  if (!unseen || document.hidden) return;
  const number = found.entries.at(-1)?.number;
  await request("POST", "journal/seen", { number }).then(reload, () => null);
}

/** @type {(number: number, place: HTMLElement) => Promise<void>} */
async function showChanges(number, place) {
  /** @type {Changes | null} */
  const found = await orWarn(
    "It cannot be read",
    request("GET", `journal/changes?number=${number}`),
  );
  if (!found) return;
  const moved = found.plan.map(({ label, text, why }) => [
    h("b", {}, `${label}: `),
    text,
    why && h("small", {}, `because ${why}`),
  ]);
  fill(
    place,
    list(found.warnings.map((text) => [h("p", { className: "attention" }, text)])),
    found.news.length > 0 && h("h3", {}, "What the lines did"),
    list(found.news.map((text) => [text])),
    h("h3", {}, "What the plan did"),
    list(moved) || muted("No ship moved."),
  );
}

/** @param {JournalEntry} entry */
function made({ number, at, by, kind, text }) {
  const time = new Date(at).toLocaleString("en-GB", {
    weekday: "short",
    day: "numeric",
    month: "short",
    hour: "2-digit",
    minute: "2-digit",
  });
  const changes = h("div", { className: "list" });
  const summary = h("summary", {}, "What it changed");
  const details = h("details", { className: "fold" }, summary, changes);
  details.ontoggle = () => details.open && showChanges(number, changes);
  const parts = [h("small", {}, h("b", {}, by), ` · ${time}`), h("p", {}, text)];
  const isStep = ["edit", "update", "first update"].includes(kind);
  return h("li", { className: "entry" }, ...parts, isStep && details);
}

/** @param {JournalEntry} entry */
function item(entry) {
  const element = items.get(entry.number) ?? made(entry);
  items.set(entry.number, element);
  element.classList.toggle("new", marked.has(entry.number));
  return element;
}

/** @type {(title: string, about?: number) => void} */
export function askForNote(title, about) {
  const text = field("Note", { type: "text", maxLength: 500 });
  const send = async () => {
    closeDialog();
    await orWarn("It was not noted", request("POST", "journal", { text: text.value(), about }));
    await reload();
  };
  const go = h("button", { className: "primary push" }, "Add to the journal");
  openDialog(title, muted("Every planner can read it, and nobody else."), form([text], send, go));
}

export function journalTab() {
  load();
  if (!asked.entries) return [section("", muted("Looking…"))];
  const fresh = asked.entries.filter(({ number }) => marked.has(number));
  const earlier = asked.entries.filter(({ number }) => !marked.has(number)).toReversed();
  const more = () => {
    last += PAGE;
    update({});
  };
  /** @param {JournalEntry[]} entries */
  const listed = (entries) => h("ul", { className: "list" }, ...entries.map(item));
  return [
    section(
      "",
      button("Leave a note…", () => askForNote("A note for the next shift")),
    ),
    fresh.length > 0 && section("New since you last looked", listed(fresh)),
    earlier.length > 0 &&
      section(
        fresh.length ? "Earlier, the latest first" : "The latest first",
        listed(earlier),
        asked.entries.length >= last && button("Show more", more, { className: "link" }),
      ),
  ];
}
