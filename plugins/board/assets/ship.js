// The tab Ships: all of them, or one with its reasons, locks and facts.
/** @import { Difference, Ship, Week, Why } from "#api" */
import { edit, patiently, question, request } from "./api.js";
import { adopt, differenceParts, shipLink } from "./difference.js";
import { button, facts, h, list, muted, row, section } from "./dom.js";
import {
  askForFacts,
  askForGuarantee,
  askForPlace,
  askForRemark,
  field,
  form,
  timeField,
} from "./forms.js";
import { callInScenario, laidOver, titled } from "./scenario.js";
import { select, shipNamed, store, subscribe, update } from "./store.js";
import { stretch, time } from "./words.js";

/** The last answer, and the ship and the version that it is for. */
let asked = { ship: "", version: "", why: /** @type {Why | null} */ (null) };
/** Kept while its facts are the same, so that a plan that improves does not wipe what is typed. */
let editor = { key: "", element: section("") };

/** @param {Ship} ship */
function badges(ship) {
  const locks = [ship.berth_locked && "berth", ship.time_locked && "time"].filter(Boolean);
  const texts = [
    !ship.box && "left out",
    ship.berthed && (ship.sailed ? "sailed" : "alongside"),
    locks.length > 0 && `${locks.join(" and ")} locked`,
    ship.guarantee !== null && `guaranteed within ${ship.guarantee} h`,
  ];
  const { delay } = callInScenario(ship.id) ?? ship;
  return [
    delay && h("span", { className: "badge delayed" }, delay),
    ...texts.map((text) => text && h("span", { className: "badge" }, text)),
  ];
}

/** @param {Week} week */
export function shipsTab(week) {
  const ship = shipNamed(store.selected);
  if (ship) return details(week, ship);
  const { grid } = week;
  /** @param {Ship} each */
  const boxOf = (each) => (callInScenario(each.id) ?? each).box;
  const ships = week.ships.toSorted((a, b) => (boxOf(a)?.start ?? -1) - (boxOf(b)?.start ?? -1));
  const items = ships.map((each) => {
    const box = boxOf(each);
    const where = box && stretch(grid, box.position, box.position + box.length);
    return [
      row(shipLink(each.id), h("span", {}, ...badges(each))),
      box &&
        h(
          "small",
          {},
          [time(grid, box.start), !laidOver() && each.berth, where].filter(Boolean).join(" · "),
        ),
    ];
  });
  return [section(titled("In order of berthing"), list(items))];
}

/** @param {string} ship */
function whyOf(ship) {
  const version = store.shown?.status.version ?? "";
  if (asked.ship !== ship || asked.version !== version) {
    const mine = { ship, version, why: asked.ship === ship ? asked.why : null };
    asked = mine;
    // A refusal means that the ship has gone meanwhile.
    request("GET", `why?vessel=${encodeURIComponent(ship)}`).then(
      (why) => {
        mine.why = why;
        if (asked === mine) update({});
      },
      () => null,
    );
  }
  return asked.why;
}

/** @type {(week: Week, ship: Ship) => (HTMLElement | false)[]} */
function details(week, ship) {
  const why = whyOf(ship.id);
  const { id: vessel, berth_locked: berth, time_locked: time } = ship;
  const inScenario = callInScenario(vessel);
  /** @type {(what: "berth" | "time", on: boolean) => HTMLElement} */
  const lock = (what, on) =>
    button(`${on ? "Unlock" : "Lock"} ${what}`, () => edit({ kind: "lock", vessel, [what]: !on }), {
      id: `lock-${what}`,
      disabled: ship.berthed || !(ship.box || on),
    });
  return [
    section(
      "",
      button("‹ All ships", () => select(null), { className: "link", id: "all-ships" }),
      h("h2", {}, ship.label),
      row(...badges(ship)),
      ship.promised && h("p", { id: "promised" }, h("b", {}, "Promised: "), `${ship.promised}.`),
      ship.likely && h("p", {}, h("b", {}, "Likely: "), `${ship.likely}.`),
      ship.remark &&
        h(
          "p",
          { id: "remark" },
          h("b", {}, ship.remark_published ? "Published remark: " : "Internal remark: "),
          ship.remark,
        ),
      row(
        lock("berth", berth),
        lock("time", time),
        button("Move…", () => askForPlace(week.grid, ship), { disabled: ship.berthed }),
      ),
      row(
        button("Remark…", () => askForRemark(ship)),
        !ship.berthed && button("Guarantee…", () => askForGuarantee(ship)),
        week.grid.now !== null && button("What happened…", () => askForFacts(week.grid, ship)),
      ),
    ),
    inScenario !== undefined && section(`In scenario ${laidOver()?.id}`, facts(inScenario.details)),
    !ship.sailed &&
      section(
        inScenario ? "Why, in the plan" : "Why",
        ...(why ? reasons(ship, why) : [muted("Looking…")]),
      ),
    !ship.sailed && callForm(week, ship),
    Boolean(why?.details.length) &&
      section(ship.sailed ? "As it went" : "In the plan", facts(why?.details ?? [])),
  ];
}

// The longer search lasts only while its rough price is shown.
let improving = new AbortController();
subscribe(() => store.onArrival?.provisional || improving.abort());

/** @type {(path: string, rough: Difference) => Promise<void>} */
async function improve(path, rough) {
  improving.abort();
  improving = new AbortController();
  /** @type {Difference | null} */
  const found = await patiently(`${path}&patient=true`, improving.signal);
  if (store.onArrival !== rough) return;
  // It begins afresh and may be stopped, so it need not end better.
  const isBetter = found && found.cost_after <= rough.cost_after;
  update({ onArrival: isBetter ? found : { ...rough, provisional: false } });
}

/** @type {(ship: Ship, why: Why) => import("./dom.js").Child[]} */
function reasons(ship, why) {
  if (ship.box && !why.reasons.length) {
    return [muted("It berths on arrival, lies at its berth, and leaves on time.")];
  }
  const price = async () => {
    const path = `on-arrival?vessel=${encodeURIComponent(ship.id)}`;
    /** @type {Difference | null} */
    const onArrival = await question("There is no such plan", request("POST", path));
    if (store.selected !== ship.id) return;
    update({ onArrival });
    if (onArrival?.provisional) await improve(path, onArrival);
  };
  const other = store.onArrival;
  return [
    !ship.box && muted("No room was found for it."),
    list(
      why.reasons.map(({ effect, causes }) => [
        h("b", {}, effect),
        ` because ${causes.join(", and ")}.`,
      ]),
    ),
    ...(other ? differenceParts(other) : []),
    other !== null && muted("Taking this plan locks the ship there."),
    typeof other?.offer === "number"
      ? adopt("Take this plan", other.offer)
      : !ship.berthed && button("What would it cost to serve it on arrival?", price),
  ];
}

/** @type {(week: Week, ship: Ship) => HTMLElement} */
function callForm({ grid }, ship) {
  const { id: vessel, arrival, due_out, moves, min_cranes, max_cranes, berthed } = ship;
  const values = [vessel, arrival, due_out, moves, min_cranes, max_cranes, berthed, grid.now];
  const key = JSON.stringify([...values, ship.loa]);
  // What was typed and left behind is not in force, so it does not come back.
  if (key === editor.key && editor.element.isConnected) return editor.element;
  const fields = {
    arrival: timeField(grid, "ETA", arrival),
    departure: timeField(grid, "ETD", due_out),
    moves: field("Moves", { defaultValue: `${moves}` }),
    ...(grid.section_metres && {
      length: field("Length (m)", {
        defaultValue: `${ship.loa ?? ""}`,
        required: false,
        step: "any",
      }),
    }),
    ...(berthed &&
      grid.now !== null && { remaining_moves: field("Moves left now", { required: false }) }),
    min_cranes: field("Fewest cranes", { defaultValue: `${min_cranes}`, min: "1" }),
    max_cranes: field("Most cranes", { defaultValue: `${max_cranes}`, min: "1" }),
  };
  fields.arrival.input.required = fields.departure.input.required = false;
  const keep = h("input", { type: "checkbox", id: "keep-departure" });
  const apply = async () => {
    const changed = Object.entries(fields)
      .filter(([, { input }]) => input.value && input.value !== input.defaultValue)
      .map(([name, { value }]) => [name, value()]);
    if (!changed.length) return;
    if (keep.checked && fields.departure.input.value) {
      changed.push(["departure", fields.departure.value()]);
    }
    if (await edit({ kind: "change", vessel, ...Object.fromEntries(changed) })) {
      update({ tab: "Plan" });
    }
    // The form shows the call as it is, and the plan may have rounded or refused what was typed.
    made.reset();
  };
  const cancel = async () => (await edit({ kind: "cancel", vessel })) && update({ tab: "Plan" });
  const buttons = [
    h("button", { className: "primary" }, "Apply"),
    button("Cancel call", cancel, { className: "danger push", disabled: berthed }),
  ];
  const made = form(Object.values(fields), apply, ...buttons);
  fields.departure.label.after(
    h("label", { className: "wide tick" }, keep, "Do not move it with the arrival"),
  );
  editor = { key, element: section("Its call", made) };
  return editor.element;
}
