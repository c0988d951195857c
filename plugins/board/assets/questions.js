// The tabs Trade-off and Compare.
/** @import { Chart, Difference } from "#api" */
import { question, request } from "./api.js";
import { adopt, differenceParts } from "./difference.js";
import { button, drawn, h, muted, row, section, shape, table } from "./dom.js";
import { store, update } from "./store.js";
import { money, percent } from "./words.js";

let tracing = false;

async function trace() {
  if (tracing) return;
  tracing = true;
  update({});
  const tradeOff = await question("There is no trade-off to show", request("POST", "trade-off"));
  tracing = false;
  update({ tradeOff });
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

export function tradeOffTab() {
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

export function compareTab() {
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
        button("The saved plan", () => show(request("GET", "compare/saved")), { id: "with-saved" }),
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
