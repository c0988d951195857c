// The dialog Publish.
/** @import { Shown, Week } from "#api" */
import { fetched, Refusal, request } from "./api.js";
import { button, h, muted } from "./dom.js";
import { field, form, openDialog, timeField } from "./forms.js";
import { store } from "./store.js";
import { counted } from "./words.js";

const KINDS = { pdf: "PDF", html: "Web page", xlsx: "Workbook", csv: "CSV" };

/** @param {Week} week */
function standing({ published, unpublished }) {
  if (!published) return "Nothing has been published yet.";
  const since = unpublished ? `${counted(unpublished, "change")} since` : "No change since";
  return `${published}. ${since}.`;
}

/** @param {Week} week */
export function askToPublish(week) {
  const start = timeField(week.grid, "From", week.grid.now ?? 0);
  const hours = field("Hours", { defaultValue: "48", min: "1" });
  const state = h("p", { id: "published", role: "status" }, standing(week));
  const fault = h("p", { className: "bad", role: "alert" });
  /** @param {string} kind */
  const save = async (kind) => {
    if (!made.reportValidity()) return;
    fault.textContent = "";
    state.textContent = "Writing the copy…";
    try {
      const revision = store.shown?.status.revision;
      const period = { start: start.value(), hours: hours.value() };
      const { name, content } = await fetched(`publish/${kind}`, { revision, ...period });
      const href = URL.createObjectURL(content);
      h("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      fault.textContent = error.message;
    }
    /** @type {Shown | null} */
    const shown = await request("GET", "board").catch(() => null);
    state.textContent = standing(shown?.week ?? week);
  };
  const buttons = Object.entries(KINDS).map(([kind, text]) =>
    button(text, () => save(kind), { className: "primary" }),
  );
  const made = form([start, hours], () => save("pdf"), ...buttons);
  const note =
    "A copy for pilots, agents and the shift, with no costs. It says what has changed since " +
    "the last one, and gets a new version if anything has.";
  openDialog("Publish", muted(note), made, state, fault);
}
