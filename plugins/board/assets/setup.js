// From a spreadsheet to the board: how the table reads, and the planner's corrections.
/** @import { Column, Corrections, Row, Setting, Surveyed } from "#api" */
import { act, orWarn, reload, request } from "./api.js";
import { button, byId, fill, h, muted, notesList, row } from "./dom.js";
import { clearMessage } from "./message.js";
import { counted } from "./words.js";

/** @type {Record<string, string | undefined>} */
const NAMES = { name: "Ship", loa: "Length", position: "Preferred position" };
/** @type {Surveyed | null} */
let survey = null;
/** @type {Required<Corrections>} */
let corrections = { settings: {}, columns: {}, cells: {} };
let sending = Promise.resolve();

/** @param {string} field */
const nameOf = (field) =>
  NAMES[field] ??
  (field.length <= 3
    ? field.toUpperCase()
    : field[0].toUpperCase() + field.slice(1).replace("_", " "));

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
    upload(event.dataTransfer?.files[0]);
  });
}

/** @param {File} [file] */
async function upload(file) {
  if (!file) return;
  clearMessage();
  const path = `table?name=${encodeURIComponent(file.name)}`;
  if (!(await orWarn("That file cannot be read", request("POST", path, file)))) return;
  survey = null;
  await reload();
}

/** @param {boolean} surveying */
export async function drawSetup(surveying) {
  if (!surveying) {
    survey = null;
    return fill(byId("setup"), welcome());
  }
  if (survey) return;
  survey = await orWarn("The table cannot be read", request("GET", "table"));
  if (!survey) return;
  corrections = { settings: {}, columns: {}, cells: {}, ...survey.corrections };
  const cards = ["table-card", "form-card"].map((id) => h("div", { className: "card", id }));
  fill(byId("setup"), h("div", { className: "survey" }, ...cards));
  drawSurvey(survey);
}

function welcome() {
  const steps = [
    ["1. Check how it reads", "Correct a column or a cell, and give your quay and cranes."],
    ["2. Watch it plan", "Berths and cranes for every ship, with the cost and a proven gap."],
    ["3. Drag a ship", "The others make room, and you see who moved and what it cost."],
  ].map(([title, text]) => h("li", { className: "muted" }, h("b", {}, title), text));
  const drop = h(
    "div",
    { className: "drop" },
    h("img", { src: "icon.svg", alt: "", width: 48, height: 48 }),
    h("b", {}, "Drop your schedule of calls here"),
    muted("Excel, CSV or ODS, with each ship's name and ETA. It stays on this computer."),
    button("Choose a file", () => byId("table-file").click(), { className: "primary" }),
  );
  const title = h("h2", {}, "Plan your week from a spreadsheet");
  return h("div", { className: "welcome" }, title, drop, h("ul", { className: "steps" }, ...steps));
}

function send() {
  sending = sending.then(async () => {
    const mine = JSON.stringify(corrections);
    /** @type {Surveyed | null} */
    const found = await orWarn("The table cannot be read", request("PUT", "table", corrections));
    if (!found || !survey || mine !== JSON.stringify(corrections)) return;
    survey = found;
    drawSurvey(found);
  });
}

/** @param {Surveyed} found */
function drawSurvey(found) {
  const { name, columns, rows, row_count, calls, missing, error } = found;
  const bad = rows.filter((each) => Object.keys(each.faults).length).length;
  const heads = columns.map((column) => h("th", {}, column.header, chooser(found, column)));
  const cells = h(
    "div",
    { className: "cells", id: "cells" },
    h(
      "table",
      {},
      h("thead", {}, h("tr", {}, h("td"), ...heads)),
      h("tbody", {}, ...rows.map((each) => line(each, columns))),
    ),
  );
  const { scrollTop = 0, scrollLeft = 0 } = document.getElementById("cells") ?? {};
  const fault = missing.length ? `Choose the column for: ${missing.map(nameOf).join(", ")}` : error;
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
        bad > 0 && h("span", { className: "badge delayed" }, `${counted(bad, "row")} to correct`),
      ),
      muted(
        "Under each header you see how it is read. Type in a cell to correct it; your file stays as it is. A row that stays bad is skipped.",
      ),
      fault && h("p", { className: "attention", role: "alert" }, fault),
      cells,
      rows.length < row_count && muted(`These are ${rows.length} of the rows, the bad ones first.`),
    ),
  );
  cells.scrollTo(scrollLeft, scrollTop);
  drawForm(found);
}

/**
 * An answer may come while the planner types in the next cell.
 * @param {() => void} redraw
 */
function keepTyping(redraw) {
  const before = document.activeElement;
  if (!(before instanceof HTMLInputElement && byId("table-card").contains(before))) return redraw();
  const { onchange } = before;
  before.onchange = null;
  redraw();
  const after = document.getElementById(before.id);
  if (!(after instanceof HTMLInputElement) || before.value === before.defaultValue) return;
  after.value = before.value;
  after.onblur = after.value === after.defaultValue ? null : onchange;
}

/** @type {(found: Surveyed, column: Column) => HTMLElement} */
function chooser({ fields, columns }, { letter, header, field, guessed }) {
  const options = ["", ...fields].map((each) => {
    const text = each ? nameOf(each) + (guessed && each === field ? " (a guess)" : "") : "Not read";
    return new Option(text, each, false, each === (field ?? ""));
  });
  const properties = { id: `column-${letter}`, ariaLabel: `Read ${header || letter} as` };
  const menu = h("select", { ...properties, className: field ? "" : "unread" }, ...options);
  menu.onchange = () => {
    const others = columns.filter((other) => other.field === field && other.letter !== letter);
    if (field) corrections.columns[field] = others.map((other) => other.letter);
    if (menu.value) corrections.columns[menu.value] = [letter];
    send();
  };
  return menu;
}

/** @type {(each: Row, columns: Column[]) => HTMLElement} */
function line({ label, cells, faults, skipped }, columns) {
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
    const ofRow = n === 0 && (faults[""] ?? (Object.keys(faults).length ? "" : skipped));
    const fault = faults[letter] ?? ofRow;
    return h("td", {}, input, fault && h("small", { className: "bad" }, fault));
  });
  return h("tr", {}, h("th", { scope: "row" }, label), ...inputs);
}

/** @param {Setting} setting */
function settingField({ name, label, value, numeric, required, guess, choices }) {
  const [id, text] = [`setting-${name}`, `${value ?? ""}`];
  const input = choices.length
    ? h("select", { id }, ...choices.map((c) => new Option(c, c, false, c === text)))
    : h("input", { id, type: numeric ? "number" : "text", step: "any", value: text, required });
  input.onchange = () => {
    if (input.value) corrections.settings[name] = numeric ? +input.value : input.value;
    else delete corrections.settings[name];
    send();
  };
  const className = required || name.startsWith("berths.") ? "" : "wide";
  return h("label", { className }, label, input, guess && h("small", {}, `A guess: ${guess}`));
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
      sending.then(() => act("table/plan"));
    };
    fill(byId("form-card"), h("h2", {}, "Your terminal"), form, h("div", { id: "reading" }));
  }
  // Fields are only added, so that none is replaced while the planner types in it.
  const fresh = settings.filter(({ name }) => !document.getElementById(`setting-${name}`));
  byId("settings").lastElementChild?.before(...fresh.map(settingField));
  fill(byId("reading"), notes.length > 0 && notesList(notes));
}
