// From a spreadsheet to the board: how the table reads, and the planner's corrections.
/** @import { Column, Corrections, Row, Setting, Shown, Surveyed } from "#api" */
import { change, orWarn, reload, request } from "./api.js";
import { button, byId, fill, h, muted, notesList, row } from "./dom.js";
import { clearMessage } from "./message.js";
import { store } from "./store.js";
import { askForExport, timeOf } from "./update.js";
import { counted } from "./words.js";

/** @type {Record<string, string | undefined>} */
const NAMES = { name: "Ship", call_id: "Call id", loa: "Length", position: "Preferred position" };
/** @type {Surveyed | null} */
let survey = null;
/** When the table was saved, on this computer's clock. */
let saved = /** @type {string | null} */ (null);
/** @type {Required<Omit<Corrections, "stamp">>} */
let corrections = { settings: {}, columns: {}, cells: {}, left_out: [] };
let sending = Promise.resolve();
let unanswered = 0;
let refusedAt = -Infinity;
const PERIOD = ["table.arrives_from", "table.arrives_before"];
/** @type {ScrollIntoViewOptions} */
const CENTRED = { block: "center", inline: "center" };
const DATED = /^(et[ad]|at[abd]|earliest_start|latest_end)$/;
const CLOCK = /^(\d{1,2}([:.h]?\d\d){0,2} ?([ap]m|hrs?|lt)?|0[.,]\d+)$/i;

/** @param {string} field */
const nameOf = (field) =>
  NAMES[field] ??
  (field.length <= 3
    ? field.toUpperCase()
    : field[0].toUpperCase() + field.slice(1).replaceAll("_", " "));

export function watchFiles() {
  const picker = /** @type {HTMLInputElement} */ (byId("table-file"));
  picker.onchange = () => upload(picker.files?.[0]).then(() => (picker.value = ""));
  byId("open").onclick = () => picker.click();
  addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    const [file] = event.dataTransfer?.files ?? [];
    // A running plan is carried on. Only Open starts afresh.
    if (file && store.shown?.week?.running && !store.shown.surveying) askForExport(file);
    else upload(file);
  });
}

/** @param {File} [file] */
async function upload(file) {
  if (!file) return;
  clearMessage();
  const path = `table?name=${encodeURIComponent(file.name)}`;
  if (!(await orWarn("That file cannot be read", request("POST", path, file)))) return;
  [survey, saved] = [null, timeOf(file)];
  await reload();
}

/** @param {Shown} shown */
export async function drawSetup({ surveying, survey_stamp }) {
  if (!surveying) {
    survey = null;
    return fill(byId("setup"), welcome());
  }
  if (unanswered || survey?.stamp === survey_stamp) return;
  /** @type {Surveyed | null} */
  const found = await orWarn("The table cannot be read", request("GET", "table"));
  if (!found || unanswered || found.stamp === survey?.stamp) return;
  if (tableOf(found) !== tableOf(survey)) {
    const cards = ["table-card", "form-card"].map((id) => h("div", { className: "card", id }));
    fill(byId("setup"), h("div", { className: "survey" }, ...cards));
  }
  drawSurvey(found);
}

/** @param {Surveyed | null} found */
const tableOf = (found) => found?.stamp.split("-")[0];

function welcome() {
  const steps = [
    ["1. Check how it reads", "Correct a column or a cell, and give your quay and cranes."],
    ["2. Watch it plan", "Berths and cranes for every ship, with who waits and why."],
    ["3. Drag a ship", "The others make room, and you see who moved and what it cost."],
  ].map(([title, text]) => h("li", { className: "muted" }, h("b", {}, title), text));
  const drop = h(
    "div",
    { className: "drop" },
    h("img", { src: "icon.svg", alt: "", width: 48, height: 48 }),
    h("b", {}, "Drop your schedule of calls here"),
    muted("Excel, CSV or ODS, with each ship's name and ETA. It goes to this board alone."),
    button("Choose a file", () => byId("table-file").click(), { className: "primary" }),
  );
  const title = h("h2", {}, "Plan your week from a spreadsheet");
  return h("div", { className: "welcome" }, title, drop, h("ul", { className: "steps" }, ...steps));
}

function send() {
  const table = survey;
  unanswered += 1;
  sending = sending.then(async () => {
    const sent = { ...corrections, stamp: table?.stamp };
    /** @type {Surveyed | null} */
    const found = await orWarn("That was not taken", request("PUT", "table", sent));
    unanswered -= 1;
    if (unanswered || tableOf(survey) !== tableOf(table)) return;
    const refused = !found || found.settings.some(({ refusal }) => refusal);
    refusedAt = refused ? performance.now() : -Infinity;
    const shown = found ?? survey;
    if (shown) drawSurvey(shown);
    if (!found) await reload().catch(() => null);
  });
}

async function plan() {
  // A value that is refused as the planner presses the button must be seen first.
  const pressed = performance.now() - 500;
  await sending;
  if (refusedAt > pressed) return;
  await orWarn("Nothing has changed", change("table/plan", { stamp: survey?.stamp, now: saved }));
}

/**
 * From here on, the page holds only what the server has in force.
 * @param {Surveyed} found
 */
function drawSurvey(found) {
  const { name, columns, rows, row_count, calls, unplanned } = found;
  const { missing, error, doubts, settings } = found;
  survey = found;
  const { stamp: _, ...inForce } = structuredClone(found.corrections ?? {});
  corrections = { settings: {}, columns: {}, cells: {}, left_out: [], ...inForce };
  const bad = rows.filter((each) => Object.keys(each.faults).length).length;
  const heads = columns.map((column, n) => {
    const head = h("th", {}, column.header, chooser(found, column));
    const longest = Math.max(0, ...rows.map(({ cells }) => cells[n].length));
    const faulty = rows.some(({ faults }) => column.letter in faults);
    head.style.minWidth = `${Math.min(48, Math.max(faulty ? 22 : 0, longest * 0.9 + 3))}ch`;
    return head;
  });
  const cells = h(
    "div",
    { className: "cells", id: "cells" },
    h(
      "table",
      {},
      h("thead", {}, h("tr", {}, h("td"), ...heads)),
      h("tbody", {}, ...rows.flatMap((each) => lines(each, columns))),
    ),
  );
  const { scrollTop = 0, scrollLeft = 0 } = document.getElementById("cells") ?? {};
  const told = settings.some(({ refusal }) => refusal) ? "" : error;
  const fault = missing.length ? `Choose the column for: ${missing.map(nameOf).join(", ")}` : told;
  keepTyping(() =>
    fill(
      byId("table-card"),
      row(
        h("h2", {}, name),
        h(
          "span",
          { className: "badge" },
          `${counted(calls, "call")} in ${counted(row_count, "row")}`,
        ),
        bad > 0 && pointer(`${counted(bad, "row")} to correct`, "[aria-invalid=true], .bad"),
        unplanned > 0 && pointer(`${counted(unplanned, "call")} not planned`, ".unselected", ""),
      ),
      muted(
        "Under each header you see how it is read. Type in a cell to correct it; your file stays as it is. A row that stays bad is skipped.",
      ),
      fault && h("p", { className: "attention", role: "alert" }, fault),
      !fault &&
        doubts.length > 0 &&
        h("p", { className: "attention" }, doubts.map(sentence).join("\n")),
      cells,
      rows.length < row_count && muted(`These are ${rows.length} of the rows, the bad ones first.`),
    ),
  );
  cells.scrollTo(scrollLeft, scrollTop);
  drawForm(found);
}

/**
 * A badge that brings into view what it counts.
 * @type {(text: string, selector: string, look?: string) => HTMLElement}
 */
function pointer(text, selector, look = "delayed") {
  const show = () => byId("cells").querySelector(selector)?.scrollIntoView(CENTRED);
  return button(text, show, { className: `badge ${look}`, title: "Show the first" });
}

/** @param {string} text */
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

/**
 * An answer may come while the planner types in the next cell.
 * @param {() => void} redraw
 */
function keepTyping(redraw) {
  const before = document.activeElement;
  if (!(before instanceof HTMLInputElement && byId("table-card").contains(before))) return redraw();
  const { onchange, selectionStart, selectionEnd } = before;
  before.onchange = null;
  redraw();
  const after = document.getElementById(before.id);
  if (!(after instanceof HTMLInputElement)) return;
  if (before.value !== before.defaultValue) after.value = before.value;
  after.setSelectionRange(selectionStart, selectionEnd);
  after.onblur = after.value === after.defaultValue ? null : onchange;
}

/** @type {(found: Surveyed, column: Column) => HTMLElement} */
function chooser({ fields, columns, rows }, { letter, header, field, guessed }) {
  const options = ["", ...fields].map((each) => {
    const text = each ? nameOf(each) + (guessed && each === field ? " (a guess)" : "") : "Not read";
    return new Option(text, each, false, each === (field ?? ""));
  });
  const properties = { id: `column-${letter}`, ariaLabel: `Read ${header || letter} as` };
  const menu = h("select", { ...properties, className: field ? "" : "unread" }, ...options);
  menu.onchange = () => {
    const others = columns.filter((other) => other.field === field && other.letter !== letter);
    if (field) corrections.columns[field] = others.map((other) => other.letter);
    if (menu.value) corrections.columns[menu.value] = withPartner(menu.value);
    send();
  };
  /** @param {string} own */
  const holdsTimes = (own) => {
    const place = columns.findIndex((other) => other.letter === own);
    const filled = rows.map(({ cells }) => cells[place]).filter(Boolean);
    return filled.filter((cell) => CLOCK.test(cell)).length * 2 > filled.length;
  };
  /** A column of days and one of times make a date together. @param {string} chosen */
  const withPartner = (chosen) => {
    const held = columns.filter((other) => other.field === chosen).map((other) => other.letter);
    const partner = (corrections.columns[chosen] ?? held).find(
      (other) => holdsTimes(other) !== holdsTimes(letter),
    );
    if (!partner || !DATED.test(chosen)) return [letter];
    return holdsTimes(letter) ? [partner, letter] : [letter, partner];
  };
  return menu;
}

/** @type {(each: Row, columns: Column[]) => HTMLElement[]} */
function lines({ label, cells, faults, skipped, unselected, repeats }, columns) {
  const inputs = columns.map(({ letter, header }, n) => {
    const input = h("input", {
      defaultValue: cells[n],
      id: `cell-${label}-${letter}`.replaceAll(" ", "-"),
      ariaLabel: `${header || letter}, ${label}`,
      ariaInvalid: `${letter in faults}`,
    });
    input.onchange = ({ target }) => {
      if (!(target instanceof HTMLInputElement)) return;
      corrections.cells[label] = { ...corrections.cells[label], [letter]: target.value };
      send();
    };
    return h("td", {}, input, faults[letter] && h("small", { className: "bad" }, faults[letter]));
  });
  const struck = corrections.left_out.includes(label);
  const toggle = () => {
    const others = corrections.left_out.filter((other) => other !== label);
    corrections.left_out = struck ? others : [...others, label];
    send();
  };
  // The bad cell itself may be scrolled out of view.
  const headers = columns.filter(({ letter }) => letter in faults).map((c) => c.header || c.letter);
  const fault = faults[""] ?? (headers.length ? `To correct: ${headers.join(", ")}` : skipped);
  const remark = repeats
    ? `The same as ${repeats}, so the ship is planned twice.`
    : unselected && `Not planned: ${unselected}.`;
  const under = h(
    "td",
    { colSpan: columns.length },
    h(
      "small",
      { className: fault || repeats ? "bad" : "" },
      fault || remark,
      (repeats || struck) &&
        button(struck ? "Plan it" : "Leave it out", toggle, { className: "link" }),
    ),
  );
  const className = unselected ? "unselected" : "";
  const own = h("tr", { className }, h("th", { scope: "row" }, label), ...inputs);
  return fault || remark ? [own, h("tr", { className: "remark" }, h("td"), under)] : [own];
}

/** @param {Setting} setting */
function settingField({ name, label, numeric, required, choices }) {
  const id = `setting-${name}`;
  const placeholder = PERIOD.includes(name) ? "No limit" : "";
  const input = choices.length
    ? h("select", { id, required })
    : h("input", { id, type: numeric ? "number" : "text", step: "any", required, placeholder });
  input.oninput = () => input.toggleAttribute("data-typing", true);
  input.onblur = () => input.toggleAttribute("data-typing", false);
  input.onchange = () => {
    input.toggleAttribute("data-typing", false);
    if (PERIOD.includes(name)) {
      // The other end is no longer guessed, so it stays as it is shown.
      for (const end of PERIOD) corrections.settings[end] = control(end).value.trim();
    } else if (input.value) corrections.settings[name] = numeric ? +input.value : input.value;
    else if (name.startsWith("berths.")) corrections.settings[name] = "";
    else delete corrections.settings[name];
    send();
  };
  const className =
    (required && !choices.length) || /^(berths|table.arrives)/.test(name) ? "" : "wide";
  return h("label", { className }, label, input, h("small", { id: `${id}-remark` }));
}

/** @param {string} name */
const control = (name) =>
  /** @type {HTMLInputElement | HTMLSelectElement} */ (byId(`setting-${name}`));

/** @param {Setting} setting */
function showSetting({ name, value, guess, choices, refusal }) {
  const [input, text, remark] = [control(name), `${value ?? ""}`, byId(`setting-${name}-remark`)];
  if (choices.length) fill(input, ...[...new Set([...choices, text])].map((c) => new Option(c)));
  if (!input.hasAttribute("data-typing") && input.value !== text) input.value = text;
  // A refusal stays in view until the field has another value.
  if (!refusal && remark.className === "bad" && remark.dataset.beside === text) return;
  remark.dataset.beside = text;
  remark.className = refusal ? "bad" : "";
  remark.role = refusal ? "alert" : null;
  remark.textContent = refusal ? `Not taken: ${refusal}` : guess && `A guess: ${guess}`;
}

/** @param {Surveyed} found */
function drawForm({ settings, notes }) {
  if (!document.getElementById("settings")) {
    const discard = () => orWarn("It is still there", request("DELETE", "table")).then(reload);
    const go = h("button", { className: "primary push" }, "Plan the week");
    const form = h(
      "form",
      { className: "fields", id: "settings" },
      row(button("Back", discard), go),
    );
    form.onsubmit = (event) => {
      event.preventDefault();
      plan();
    };
    fill(byId("form-card"), h("h2", {}, "Your terminal"), form, h("div", { id: "reading" }));
  }
  // A field that is there stays, since the planner may be typing in it.
  const labels = settings.map(
    (each) => document.getElementById(`setting-${each.name}`)?.parentElement ?? settingField(each),
  );
  fill(byId("settings"), ...labels, byId("settings").lastElementChild);
  for (const each of settings) showSetting(each);
  fill(byId("reading"), notes.length > 0 && notesList(notes));
}
