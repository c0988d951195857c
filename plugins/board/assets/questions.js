// The tab More: costs, scenarios, the trade-off and comparisons.
/** @import { Chart, Difference, Week } from "#api" */
import { question, request } from "./api.js";
import { adopt, costFacts, differenceParts } from "./difference.js";
import { button, drawn, facts, h, muted, row, section, shape, table } from "./dom.js";
import { store, update } from "./store.js";
import { leads } from "./toolbar.js";
import { money, percent } from "./words.js";

let tracing = false;

async function trace() {
  if (tracing) return;
  tracing = true;
  update({});
  const traced = await question("There is no trade-off to show", request("POST", "trade-off"));
  tracing = false;
  update({ tradeOff: traced });
}

/** @type {(chart: Chart, height: number) => HTMLElement} */
function smallChart(chart, height) {
  const parts = Object.entries({
    corner: "",
    top: chart.top,
    left: chart.left,
    plot: chart.plot,
  }).map(([className, markup]) =>
    h("div", { className }, markup && shape("svg", { "aria-hidden": "true" }, ...drawn(markup))),
  );
  const element = h("div", { className: "small-chart" }, ...parts);
  element.style.gridTemplateRows = `30px ${height}px`;
  return element;
}

/** It is kept, since a list that is open would close if it were replaced. */
const chooser = h("select", { id: "scenario" });
chooser.onchange = () => update({ scenario: +chooser.value });
const layOver = section("", h("label", { className: "row" }, "Lay over", chooser));

/** @param {Week} week */
export function moreTab(week) {
  const { heads, rows } = week.scenarios;
  const names = ["No scenario", ...rows.map(([name, cost]) => `${name} (${cost})`)];
  if (chooser.textContent !== names.join("")) {
    chooser.replaceChildren(...names.map((name, n) => new Option(name, `${n}`)));
  }
  chooser.value = `${store.scenario}`;
  const scenario = rows[store.scenario - 1];
  const tiles = week.tiles.filter((tile) => !leads(tile));
  const figures = tiles.map((t) => [`${t.name} ${t.qualifier}`.trim(), `${t.value} (${t.note})`]);
  const priced = week.last_change ? costFacts(week.last_change) : [];
  return [
    rows.length > 0 && layOver,
    Boolean(scenario) && section("Laid over", facts(heads.map((head, n) => [head, scenario[n]]))),
    ...comparison(week),
    ...tradeOff(),
    Object.assign(section("All figures", facts(figures)), { id: "figures" }),
    priced.length > 0 && section("The last change", facts(priced)),
    week.rule_costs.length > 0 && section("Cost by rule", facts(week.rule_costs)),
  ];
}

function tradeOff() {
  const found = store.tradeOff;
  const rows = found?.points.map(({ service_level, cost, moved, offer }, n) => [
    `${n + 1}`,
    percent(service_level),
    money(cost),
    `${moved}`,
    adopt("Take", offer),
  ]);
  const proof = found?.exact ? "Each plan is proven the cheapest." : "These are the best found.";
  return [
    section(
      "Cost against service level",
      muted("The service level is that of the worst-served ship. See what it costs to raise it."),
      button(tracing ? "Tracing…" : "Trace the trade-off", trace, {
        ariaDisabled: `${tracing}`,
        id: "trace",
      }),
      found?.chart && smallChart(found.chart, found.height),
      rows && table(["Plan", "Service", "Cost", "Changes", ""], rows),
      found && muted(found.reason || `The filled dot is the board's plan. ${proof}`),
    ),
  ];
}

/** @param {Week} week */
function comparison({ running }) {
  /** @type {(asked: Promise<Difference>, ownPlan?: boolean) => Promise<void>} */
  const show = async (asked, ownPlan = false) =>
    update({ compared: await question("They cannot be compared", asked), ownPlan });
  const picker = h("input", { type: "file", hidden: true, id: "own-file" });
  picker.onchange = () => {
    const file = picker.files?.[0];
    const path = `compare/own?towards=own&name=${encodeURIComponent(file?.name ?? "")}`;
    if (file) show(request("POST", path, file), true);
  };
  const { compared } = store;
  return [
    section(
      "Compare with",
      row(
        !running &&
          button("The saved plan", () => show(request("GET", "compare/saved")), {
            id: "with-saved",
          }),
        button("My own plan…", () => picker.click(), { id: "with-own" }),
        picker,
      ),
      !compared &&
        muted("Your own plan can be the exported workbook with your berths and times in it."),
    ),
    compared !== null &&
      section(
        "",
        ...differenceParts(compared),
        compared.offer !== null && adopt("Take my plan", compared.offer),
      ),
  ];
}
