// The dialog that answers "When can you take it?"
/** @import { Grid, Slots } from "#api" */
import { edit, Refusal, request } from "./api.js";
import { button, fill, h, muted, table } from "./dom.js";
import { closeDialog, field, form, ifGiven, openDialog, placeField, timeField } from "./forms.js";
import { update } from "./store.js";

const ROUGH = 'The costs that say "up to" are rough. The search goes on, and may lower them.';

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

/** @param {Grid} grid */
export function askForSlots(grid) {
  const name = field("Ship", { type: "text" });
  const eta = timeField(grid, "ETA, if it has one");
  const [length, moves] = [placeField(grid, "Length"), field("Moves", {})];
  const fields = [name, eta, length, moves];
  for (const { input } of fields) input.id = `dialog-${input.id}`;
  const go = h("button", { className: "primary push" }, "Find slots");
  const answer = h("div", { className: "slots", ariaLive: "polite" });
  let asks = 0;
  // The slots are those of the call that was asked for, and of no other.
  const clear = () => {
    asks += 1;
    fill(answer);
  };
  for (const { input } of fields) input.oninput = clear;
  /** @type {(asked: object, mine: number, rough: Slots) => Promise<void>} */
  const improve = async (asked, mine, rough) => {
    // Taking a slot meanwhile ends the search, which is no fault.
    const found = await request("POST", "slots?patient=true", asked).catch(() => rough);
    if (mine === asks) fill(answer, sideBySide(found));
  };
  const submit = async () => {
    const mine = ++asks;
    go.disabled = true;
    fill(answer, muted("Seeking slots…"));
    const call = { vessel: name.input.value, length: length.value(), moves: moves.value() };
    const asked = { ...call, arrival: ifGiven(eta) };
    try {
      /** @type {Slots} */
      const found = await request("POST", "slots", asked);
      if (mine !== asks) return;
      fill(answer, sideBySide(found), found.provisional && muted(ROUGH));
      if (found.provisional) improve(asked, mine, found);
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
}
