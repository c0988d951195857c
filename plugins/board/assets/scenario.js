// The scenario that is laid over the plan, for the side panel.
import { request } from "./api.js";
import { store, update } from "./store.js";

let wanted = "";

/** Null if there is none, or it is still on its way. */
export function laidOver() {
  const number = store.scenario;
  const key = `${number} ${store.shown?.status.version}`;
  if (number && key !== wanted) {
    wanted = key;
    // A refusal means that the scenario has gone meanwhile.
    request("GET", `scenario?number=${number}`).then(
      (laidOver) => (key === wanted ? update({ laidOver }) : undefined),
      () => null,
    );
  }
  return store.laidOver?.number === number ? store.laidOver : null;
}

/** @type {(title: string) => string} */
export const titled = (title) => (laidOver() ? `${title}, in scenario ${laidOver()?.id}` : title);

/** @param {string} vessel */
export const callInScenario = (vessel) => laidOver()?.calls.find((call) => call.vessel === vessel);
