// Fields in a planner's units, and the dialogs for edits.
/** @import { Editing, Grid, Settings, Ship } from "#api" */
/** @import { Child, Properties } from "./dom.js" */
import { change, orWarn, Refusal, refused, request } from "./api.js";
import { button, byId, fill, h, muted, row } from "./dom.js";
import { store, update } from "./store.js";
import { along } from "./words.js";

/** @typedef {{label: HTMLElement, input: HTMLInputElement, value(): number | string}} Field */

/** @type {(text: string, properties: Properties<"input">, unit?: string) => Field} */
export function field(text, properties, unit = "") {
  const input = h("input", { type: "number", min: "0", required: true, ...properties });
  input.id ||= `field-${text.toLowerCase().replace(/\W+/g, "-")}`;
  const wide = input.type !== "number";
  return {
    label: h("label", { className: wide ? "wide" : "" }, text, input),
    input,
    value: () => (wide ? input.value : unit ? `${input.value} ${unit}` : input.valueAsNumber),
  };
}

/** @type {(grid: Grid, text: string, step?: number) => Field} */
export function timeField({ dates }, text, step) {
  const required = step !== undefined;
  if (!dates) return field(`${text} (step)`, { defaultValue: `${step ?? ""}`, required, min: "" });
  const defaultValue = dates[step ?? -1] ?? "";
  return field(text, { type: "datetime-local", min: "", defaultValue, required });
}

/** @type {(grid: Grid, text: string, section?: number, required?: boolean) => Field} */
export function placeField(grid, text, section, required = true) {
  const defaultValue = section === undefined ? "" : `${along(grid, section)}`;
  return grid.section_metres
    ? field(`${text} (m)`, { defaultValue, required, step: "any" }, "m")
    : field(`${text} (sections)`, { defaultValue, required });
}

/** @type {(fields: Field[], submit: () => unknown, ...buttons: Child[]) => HTMLFormElement} */
export function form(fields, submit, ...buttons) {
  const made = h("form", { className: "fields" }, ...fields.map((f) => f.label), row(...buttons));
  made.onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return made;
}

const dialog = () => /** @type {HTMLDialogElement} */ (byId("dialog"));

export const closeDialog = () => dialog().close();

/** @type {(title: string, ...children: Child[]) => void} */
export function openDialog(title, ...children) {
  const close = button("✕", () => dialog().close(), { className: "link push", ariaLabel: "Close" });
  fill(dialog(), row(h("h2", { id: "dialog-title" }, title), close), ...children);
  dialog().showModal();
  dialog().querySelector("input")?.focus();
}

/** @type {(title: string, note: string, fields: Field[], made: () => Editing["edit"]) => void} */
function ask(title, note, fields, made) {
  const fault = h("p", { className: "bad", role: "alert" });
  // The ship's panel, behind the dialog, has fields of the same names.
  for (const { input } of fields) input.id = `dialog-${input.id}`;
  const go = h("button", { className: "primary push" }, title);
  const submit = async () => {
    try {
      await change("edits", { edit: made() });
      dialog().close();
      update({ tab: "Plan" });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      fault.textContent = error.message;
      if (error.noRoom) {
        dialog().close();
        refused(made(), error);
      }
    }
  };
  openDialog(title, muted(note), form(fields, submit, go), fault);
}

/** @param {Field} optional */
export const ifGiven = (optional) => (optional.input.value ? optional.value() : null);

/** @param {Grid} grid */
export function askForCall(grid) {
  const name = field("Ship", { type: "text" });
  const [eta, etd] = [timeField(grid, "ETA", grid.now ?? 0), timeField(grid, "ETD, if agreed")];
  const [length, moves] = [placeField(grid, "Length"), field("Moves", {})];
  const berth = placeField(grid, "Preferred position", undefined, false);
  const note = "Its cranes and its cost of delay go by its size.";
  ask("Add call", note, [name, eta, etd, length, moves, berth], () => ({
    kind: "add",
    vessel: name.input.value,
    arrival: eta.value(),
    departure: ifGiven(etd),
    length: length.value(),
    moves: moves.input.valueAsNumber,
    preferred_position: ifGiven(berth),
  }));
}

/** @param {Grid} grid */
export function askForBlock(grid) {
  update({ drawing: false });
  const first = grid.now ?? 0;
  const start = timeField(grid, "From", first);
  const end = timeField(grid, "Until", Math.min(first + 8, grid.times.length - 1));
  const period = () => ({ start: start.value(), end: end.value() });
  const note = "The ships make room, with as few changes as can be.";
  if (store.stopping) {
    const rate = field("Work that goes on (%)", { defaultValue: "0", max: "99" });
    const every = field("Repeat every (h)", { min: "1", required: false }, "h");
    return ask("Stop the work", note, [start, end, rate, every], () => ({
      kind: "stoppage",
      rate: rate.input.valueAsNumber / 100,
      every: ifGiven(every),
      ...period(),
    }));
  }
  if (store.chart === "cranes") {
    const crane = field("Crane", { min: "1", max: `${grid.cranes}` });
    return ask("Take crane out", note, [crane, start, end], () => ({
      kind: "outage",
      crane: crane.input.valueAsNumber,
      ...period(),
    }));
  }
  const [from, to] = [placeField(grid, "Begins at", 0), placeField(grid, "Ends at")];
  ask("Close the quay", note, [from, to, start, end], () => ({
    kind: "closure",
    from_section: from.value(),
    to_section: to.value(),
    ...period(),
  }));
}

/** @type {(grid: Grid, shift: number[], needed: string) => void} */
export function askForGangs(grid, [first, last], needed) {
  const gangs = field("Gangs", { defaultValue: needed, max: `${grid.cranes}` });
  const [start, end] = [timeField(grid, "From", first), timeField(grid, "Until", last)];
  const note = "No more cranes than this can then work in the shift, whatever the news.";
  ask("Record ordered gangs", note, [gangs, start, end], () => ({
    kind: "gangs",
    gangs: gangs.input.valueAsNumber,
    start: start.value(),
    end: end.value(),
  }));
}

/** @param {Grid} grid */
export function askForNow(grid) {
  const now = timeField(grid, "Now", grid.now ?? 0);
  const note =
    "All before this time is taken to have gone as planned, and can no longer move. " +
    "Each edit then re-plans the rest of the week, and the figures count from then on.";
  ask("Re-plan from now", note, [now], () => ({ kind: "now", now: now.value() }));
}

/** @type {(text: string, checked: boolean) => Field} */
function tick(text, checked) {
  const made = field(text, { type: "checkbox", checked, required: false });
  made.label.classList.add("tick");
  made.label.prepend(made.input);
  return made;
}

/** @param {Field} each */
const ifChanged = (each) => (each.input.value === each.input.defaultValue ? null : ifGiven(each));

/** @param {Ship} ship */
export function askForRemark({ id, label, remark, remark_published }) {
  const text = field("Remark", { type: "text", value: remark, required: false, maxLength: 500 });
  const published = tick("Publish it, for pilots, agents and the shift", remark_published);
  ask("Set remark", `On ${label}. Empty it to take it away.`, [text, published], () => ({
    kind: "remark",
    vessel: id,
    text: text.input.value,
    published: published.input.checked,
  }));
}

/** @param {Ship} ship */
export function askForGuarantee({ id, label, guarantee }) {
  const value = `${guarantee ?? ""}`;
  const hours = field("Berths within (h)", { value, required: false, step: "any" });
  const note = `${label} berths within so many hours of its arrival, even if its ETA slips. Empty it to withdraw that.`;
  ask("Set guarantee", note, [hours], () => ({
    kind: "guarantee",
    vessel: id,
    hours: hours.input.value ? hours.input.valueAsNumber : null,
  }));
}

/** @type {(grid: Grid, ship: Ship) => void} */
export function askForFacts(grid, { id, label, box, berthed, sailed }) {
  const since = timeField(grid, "Berthed", berthed ? box?.start : (grid.now ?? 0));
  const position = placeField(grid, "Lies from", box?.position, false);
  const until = timeField(grid, "Left, if it has", sailed ? box?.departure : undefined);
  since.input.required = !berthed;
  until.input.required = false;
  const note = `What has really happened of ${label}, up to now, ${grid.times[grid.now ?? 0]}. The ships to come give way.`;
  ask("Correct the facts", note, [since, position, until], () => ({
    kind: "restate",
    vessel: id,
    berthed_at: berthed ? ifChanged(since) : since.value(),
    position: ifChanged(position),
    left_at: ifChanged(until),
    left: sailed && !until.input.value ? false : null,
  }));
}

export async function askForSettings() {
  /** @type {Settings | null} */
  const found = await orWarn("The settings cannot be read", request("GET", "settings"));
  if (!found) return;
  const fields = found.settings.map(([, label, defaultValue]) => {
    const made = field(label, { type: "text", defaultValue, required: false });
    made.label.className = "";
    return made;
  });
  /** @param {string} text */
  const typed = (text) => (text === "" ? null : Number.isFinite(+text) ? +text : text);
  const note =
    "They hold from now on, until the config changes them. An empty field is learnt or assumed.";
  ask("Change settings", note, fields, () => ({
    kind: "settings",
    values: Object.fromEntries(
      fields.flatMap(({ input }, n) =>
        input.value === input.defaultValue
          ? []
          : [[found.settings[n][0], typed(input.value.trim())]],
      ),
    ),
  }));
}

/** @type {(grid: Grid, ship: Ship) => void} */
export function askForPlace(grid, ship) {
  const start = timeField(grid, "Berths", ship.box?.start ?? Math.max(ship.arrival, 0));
  const position = placeField(grid, "Position", ship.box?.position ?? 0);
  ask("Move and lock", ship.label, [start, position], () => ({
    kind: "move",
    vessel: ship.id,
    position: position.value(),
    start: start.value(),
  }));
}
