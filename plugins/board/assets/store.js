// What the server last sent, and how this tab looks at it.
/** @import { Difference, Scenario, Shown, Status, TradeOff } from "#api" */

export const store = {
  shown: /** @type {Shown | null} */ (null),
  status: /** @type {Status | null} */ (null),
  selected: /** @type {string | null} */ (null),
  /** Whether requests go to this planner's draft. */
  draft: false,
  tab: "Plan",
  chart: /** @type {"berths" | "cranes"} */ ("berths"),
  scenario: 0,
  /** The calls of that scenario, once they have come. */
  laidOver: /** @type {Scenario | null} */ (null),
  /** Whether a drag draws a closure, or on the crane chart an outage. */
  drawing: false,
  /** Whether that drag draws a stoppage instead. */
  stopping: false,
  /** Whether a drag is under way, during which the chart must stand still. */
  dragging: false,
  compared: /** @type {Difference | null} */ (null),
  /** Whether that is with the planner's own plan, and not with the saved one. */
  ownPlan: false,
  onArrival: /** @type {Difference | null} */ (null),
  tradeOff: /** @type {TradeOff | null} */ (null),
};

/** @type {(() => unknown)[]} */
const listeners = [];

/** @param {() => unknown} listener */
export const subscribe = (listener) => listeners.push(listener);

/**
 * Resolves once the page shows the change.
 * @param {Partial<typeof store>} change
 */
export async function update(change) {
  Object.assign(store, change);
  await Promise.all(listeners.map((listener) => listener()));
}

/** @param {string | null} id */
export const select = (id) =>
  update({ selected: id, onArrival: null, tab: id === null ? store.tab : "Ships" });

/** @param {string | null} id */
export const shipNamed = (id) => store.shown?.week?.ships.find((ship) => ship.id === id);
