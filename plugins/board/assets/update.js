// The dialog Update, the tab News and the dialog Log.
/** @import { Changed, Log, Said, Updated } from "#api" */
import { change, orWarn, Refusal, request } from "./api.js";
import { shipLink } from "./difference.js";
import { button, drawn, fill, h, list, muted, printable, row, section, table } from "./dom.js";
import { closeDialog, field, form, openDialog } from "./forms.js";
import { pointAt } from "./marks.js";
import { tell } from "./message.js";
import { store, update } from "./store.js";
import { counted } from "./words.js";

const STAMP = /(20\d\d)-?([01]\d)-?([0-3]\d)[T _-]?([0-2]\d)[:.h-]?([0-5]\d)/;

/**
 * The time in the file's name, or else that of the file itself on this computer's clock.
 * @param {File} file
 */
export function timeOf({ name, lastModified }) {
  const [, year, month, day, hour, minute] = STAMP.exec(name) ?? [];
  if (year) return `${year}-${month}-${day}T${hour}:${minute}`;
  const offset = new Date(lastModified).getTimezoneOffset() * 60_000;
  return new Date(lastModified - offset).toISOString().slice(0, 16);
}

/** Opens the dialog, with the board's own input if that has changed since it was taken in. */
export async function askForUpdate() {
  const name = store.shown?.offered;
  const offered = name ? await fetch("api/offered").catch(() => null) : null;
  askForExport(name && offered?.ok ? new File([await offered.blob()], name) : undefined);
}

/** @param {File} [dropped] */
export function askForExport(dropped) {
  const file = field("Export", { type: "file" });
  const now = field("Exported at, on the terminal's clock", { type: "datetime-local", min: "" });
  now.input.id = "export-time";
  const fault = h("div", { className: "refusal", role: "alert" });
  const go = h("button", { className: "primary push" }, "Update");
  const chosen = () => {
    const [first] = file.input.files ?? [];
    if (first) now.input.value = timeOf(first);
    fill(fault);
  };
  file.input.onchange = chosen;
  now.input.oninput = () => fill(fault);
  if (dropped) {
    const transfer = new DataTransfer();
    transfer.items.add(dropped);
    file.input.files = transfer.files;
    chosen();
  }
  const take = async (force = false) => {
    const [first] = file.input.files ?? [];
    if (!first || go.disabled) return;
    const query = new URLSearchParams({
      name: first.name,
      now: now.input.value,
      force: `${force}`,
    });
    go.disabled = true;
    fill(fault, muted("Taking it in…"));
    try {
      const { message } = await change(`update?${query}`, first);
      closeDialog();
      if (message) tell(message);
      update({ tab: "News" });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      fill(
        fault,
        h("p", { className: "bad" }, h("b", {}, "Nothing has changed. "), error.message),
        error.doubtful && button("Take it anyway", () => take(true)),
      );
    }
    go.disabled = false;
  };
  const note =
    "The plan takes in the new times and what has happened. Your locks, closures and edits " +
    "stay, and so does every promise that can be kept. Undo takes it back.";
  openDialog("Update from an export", muted(note), form([file, now], take, go), fault);
}

/** The last answer, and the revision that it is for. */
let asked = { version: "", found: /** @type {Updated | null} */ (null) };

function lastUpdate() {
  const version = store.shown?.status.version ?? "";
  if (asked.version !== version) {
    const mine = { version, found: asked.found };
    asked = mine;
    const show = (/** @type {Updated | null} */ found) => {
      mine.found = found;
      if (asked === mine) update({});
    };
    request("GET", "update").then(show, () => show(null));
  }
  return asked.found;
}

/** @type {(said: Said, found: Updated) => void} */
function askForMatch(said, { known_calls, not_correctable }) {
  const title = `Which call is ${said.label}?`;
  if (not_correctable) return openDialog(title, muted(not_correctable));
  const calls = [["new", "A new call"], ...known_calls];
  const options = calls.map(
    ([id, text]) => new Option(printable(text), id, false, id === said.vessel),
  );
  const choice = h("select", { id: "match" }, ...options);
  const go = h("button", { className: "primary push" }, "Update again");
  const fault = h("p", { className: "bad", role: "alert" });
  const apply = async () => {
    go.disabled = true;
    try {
      await change("update/matches", { matches: { [said.row]: choice.value } });
      closeDialog();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      fault.textContent = error.message;
    }
    go.disabled = false;
  };
  const made = form([], apply, go);
  made.prepend(h("label", { className: "wide" }, `In the export's ${said.row}`, choice));
  openDialog(title, muted("The update is made again with your answer."), made, fault);
}

/** @type {(vessel: string, ...children: import("./dom.js").Child[]) => HTMLElement[]} */
const entry = (vessel, ...children) => [
  h(
    "div",
    { onpointerenter: () => pointAt(vessel), onpointerleave: () => pointAt(null) },
    ...children,
  ),
];

/** @type {(all: Said[], found: Updated) => HTMLElement[]} */
function newsOfOneCall(all, found) {
  const [first] = all;
  const assumed = all.find((said) => said.assumed);
  const open = assumed ?? all.find((s) => s.row && (s.corrected || s.kind === "new"));
  return entry(
    first.vessel,
    row(
      shipLink(first.vessel, first.label),
      open &&
        found.known_calls.length > 0 &&
        button(assumed ? "Assumed: correct…" : "Match…", () => askForMatch(open, found), {
          className: assumed ? "badge delayed" : "badge",
        }),
    ),
    ...all.map(({ text, kind }) => h("p", { className: CHECK.has(kind) ? "bad" : "" }, text)),
  );
}

const CHECK = new Set(["conflict", "unreadable", "duplicate"]);

/** @param {Changed} change */
const replanned = ({ vessel, label, text, why, promise_broken }) =>
  entry(
    vessel,
    row(
      shipLink(vessel, label),
      promise_broken && h("span", { className: "badge delayed" }, "promise broken"),
    ),
    h("p", {}, text.replace(" (a promise is broken)", "")),
    why && h("small", {}, `because ${why}`),
  );

export function newsTab() {
  const found = lastUpdate();
  if (!found) return [section("", muted("Looking…"))];
  const { title, time, news, plan, warnings, edits_since } = found;
  /** @param {Said[]} all What needs a look comes first. */
  const urgency = (all) => +all.some((said) => said.assumed || CHECK.has(said.kind));
  const keyOf = (/** @type {Said} */ said) => said.vessel || said.row;
  const calls = [...new Set(news.map(keyOf))].map((key) => news.filter((s) => keyOf(s) === key));
  calls.sort((a, b) => urgency(b) - urgency(a));
  const broken = plan.filter((each) => each.promise_broken);
  const promises = broken.length
    ? `It breaks a promise to ${counted(broken.length, "call")}.`
    : "It breaks no promise.";
  const since = edits_since ? ` It has had ${counted(edits_since, "edit")} since.` : "";
  const jump = () => document.getElementById("plan-did")?.scrollIntoView();
  const planned = section(
    `What the plan did (${counted(plan.length, "call")})`,
    list([...broken, ...plan.filter((each) => !each.promise_broken)].map(replanned)) ||
      muted("Nothing."),
  );
  return [
    section(
      "",
      h("h2", {}, title),
      muted(`Exported ${time}. ${promises}${since}`),
      warnings.length > 0 && h("div", { className: "attention" }, list(warnings.map((w) => [w]))),
      calls.length > 4 && button("Go to what the plan did", jump, { className: "link" }),
    ),
    section(
      `What the lines did (${counted(calls.length, "call")})`,
      list(calls.map((all) => newsOfOneCall(all, found))) || muted("Nothing."),
    ),
    Object.assign(planned, { id: "plan-did" }),
  ];
}

export function showLog() {
  const [since, until] = ["Sailed from", "Until before"].map((text) =>
    field(text, { type: "date", min: "", required: false }),
  );
  const figures = h("div", { id: "log-figures" });
  let asks = 0;
  const load = async () => {
    const mine = ++asks;
    const query = new URLSearchParams({ since: since.input.value, until: until.input.value });
    /** @type {Log | null} */
    const log = await orWarn("The log cannot be read", request("GET", `log?${query}`));
    if (!log || mine !== asks) return;
    const rows = log.figures.map(([name, value, basis]) => [
      h("div", { className: "list" }, h("div", {}, name, h("small", {}, basis))),
      h("b", {}, value),
    ]);
    const { heads, rows: scores } = log.came_true;
    // The page's policy allows no style in markup.
    const plot = drawn(log.plot.replace(/ style="[^"]*"/, ""));
    const score = h("div", { id: "score" }, h("h3", {}, "How the plans came true"), ...plot);
    score.append(table(heads, scores));
    fill(figures, table(["Figure", "Value"], rows), scores.length > 0 && score);
  };
  for (const { input, label } of [since, until]) {
    input.onchange = load;
    label.className = "";
  }
  const note = "The calls that have sailed. Without dates, all of them count.";
  openDialog("Log", muted(note), form([since, until], load), figures);
  load();
}
