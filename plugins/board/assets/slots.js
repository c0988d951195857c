// The dialog that answers "When can you take it?"
/** @import { Grid, Slots } from "#api" */
import { edit, patiently, Refusal, request } from "./api.js";
import { button, fill, h, muted, table } from "./dom.js";
import { closeDialog, field, form, ifGiven, openDialog, placeField, timeField } from "./forms.js";
import { update } from "./store.js";

/** @param {number} offer */
async function take(offer) {
  closeDialog();
  if (await edit({ kind: "adopt", offer })) update({ tab: "Plan" });
}

/** @param {Slots} found */
const sideBySide = ({ heads, slots }) =>
  table(
    ["", ...slots.map((_, n) => `Slot ${n + 1}`)],
    [
      ...heads.map((head, row) => [h("b", {}, head), ...slots.map(({ cells }) => cells[row])]),
      ["", ...slots.map(({ offer }, n) => button(`Take slot ${n + 1}`, () => take(offer)))],
    ],
  );

/** @param {Slots} found */
const total = ({ slots }) => slots.reduce((sum, { cost }) => sum + cost, 0);

/**
 * The longer search begins afresh and may be stopped, so it need not end better.
 * @type {(rough: Slots, found: Slots | null) => Slots}
 */
function better(rough, found) {
  if (!found) return rough;
  const more = found.slots.length - rough.slots.length;
  return more > 0 || (more === 0 && total(found) <= total(rough)) ? found : rough;
}

/** @param {Grid} grid */
export function askForSlots(grid) {
  const name = field("Ship", { type: "text" });
  const eta = timeField(grid, "ETA, if it has one");
  const [length, moves] = [placeField(grid, "Length"), field("Moves", {})];
  const fields = [name, eta, length, moves];
  for (const { input } of fields) input.id = `dialog-${input.id}`;
  const go = h("button", { className: "primary push" }, "Find slots");
  const answer = h("div", { className: "slots", ariaLive: "polite" });
  let asking = new AbortController();
  // The slots are those of the call that was asked for, and of no other.
  const clear = () => {
    asking.abort();
    fill(answer);
  };
  for (const { input } of fields) input.oninput = clear;
  /** @param {Slots} found */
  const show = (found, more = "") =>
    fill(answer, sideBySide(found), found.note !== "" && muted(`${found.note} ${more}`));
  /** @type {(asked: object, signal: AbortSignal, rough: Slots) => Promise<void>} */
  const improve = async (asked, signal, rough) => {
    /** @type {Slots | null} */
    const found = await patiently("slots?patient=true", signal, asked);
    if (!signal.aborted) show(better(rough, found));
  };
  const submit = async () => {
    asking.abort();
    asking = new AbortController();
    const { signal } = asking;
    go.disabled = true;
    fill(answer, muted("Seeking slots…"));
    const call = { vessel: name.input.value, length: length.value(), moves: moves.value() };
    const asked = { ...call, arrival: ifGiven(eta) };
    try {
      /** @type {Slots} */
      const found = await request("POST", "slots", asked);
      if (signal.aborted) return;
      show(found, found.provisional ? "The search goes on, and may lower them." : "");
      if (found.provisional) improve(asked, signal, found);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      fill(answer, h("p", { className: "bad", role: "alert" }, error.message));
    } finally {
      go.disabled = false;
    }
  };
  const note =
    "The first slot is the earliest found that delays nobody. Nothing changes until you take one.";
  openDialog("When can we take it?", muted(note), form(fields, submit, go), answer);
  answer.closest("dialog")?.addEventListener("close", clear, { once: true });
}
