// The keyboard does all that the pointer does.
/** @import { Ship } from "#api" */
import { act, edit } from "./api.js";
import { shipAt, zoomBy } from "./chart.js";
import { byId, facts } from "./dom.js";
import { openDialog } from "./forms.js";
import { Ghost } from "./ghost.js";
import { clearMessage } from "./message.js";
import { select, store, update } from "./store.js";

/** @type {Record<string, [number, number] | undefined>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const HELP = [
  ["Drag a ship", "Move it, and lock it there"],
  ["Drag the quay", "Pan"],
  ["Ctrl + wheel", "Zoom"],
  ["Tab", "Go from ship to ship"],
  ["Arrow keys", "Move the ship by one step or section; with Shift, by five"],
  ["Enter", "Drop the ship, or open its details"],
  ["L", "Lock or unlock the ship; one that is being moved, at its new place"],
  ["Esc", "Give up a move or a drawing"],
  ["+  −  0", "Zoom in, zoom out, fit"],
  ["Ctrl + Z, Y", "Undo, redo"],
  ["Ctrl + S", "Save"],
];
/** @type {Ghost | null} */
let ghost = null;

export function watchKeys() {
  const help = () => openDialog("Keys and mouse", facts(HELP));
  byId("help").onclick = help;
  byId("plot").addEventListener("focusout", putBack);
  addEventListener("keydown", (event) => {
    const typing = event.target instanceof Element && event.target.closest("input, select");
    if (typing || byId("dialog").hasAttribute("open") || byId("board").hidden || event.altKey)
      return;
    const ship = shipAt(event.target);
    /** @type {Record<string, (() => unknown) | undefined>} */
    const actions =
      event.ctrlKey || event.metaKey
        ? {
            // A move that has not been dropped is the last thing that the planner did.
            z: () => (ghost ? putBack() : store.dragging || act(event.shiftKey ? "redo" : "undo")),
            y: () => store.dragging || act("redo"),
            s: () => byId("save").hidden || act("save"),
          }
        : {
            "+": () => zoomBy(1.4),
            "=": () => zoomBy(1.4),
            "-": () => zoomBy(1 / 1.4),
            0: () => zoomBy(0),
            "?": help,
            escape: giveUp,
            ...(ship && ofShip(ship, event)),
          };
    const action = actions[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action();
  });
}

function putBack() {
  ghost?.cancel();
  ghost = null;
}

function giveUp() {
  putBack();
  clearMessage();
  byId("export").removeAttribute("open");
  update({ drawing: false });
}

/** @type {(ship: Ship, event: KeyboardEvent) => Record<string, () => unknown>} */
function ofShip(ship, event) {
  const drop = () => {
    const held = ghost;
    ghost = null;
    return held?.drop();
  };
  const enter = async () => {
    if (ghost) return drop();
    await select(ship.id);
    byId(ship.berthed ? "all-ships" : "lock-berth").focus();
  };
  const lock = () => {
    if (ghost?.moved) return drop();
    putBack();
    const on = !(ship.berth_locked || ship.time_locked);
    store.selected = ship.id;
    return edit({ kind: "lock", vessel: ship.id, berth: on, time: on });
  };
  const nudge = () => {
    const [week, way] = [store.shown?.week, ARROWS[event.key]];
    if (!week || !way || !ship.box || ship.berthed || store.chart !== "berths") return;
    Object.assign(store, { selected: ship.id, tab: "Plan" });
    ghost ??= new Ghost(week, ship, ship.box);
    const far = event.shiftKey ? 5 : 1;
    ghost.moveTo(ghost.box.position + far * way[0], ghost.box.start + far * way[1]);
    byId("ghost").querySelector(".held")?.scrollIntoView({ block: "nearest", inline: "nearest" });
    ghost.draw();
  };
  const arrow = event.key in ARROWS && { [event.key.toLowerCase()]: nudge };
  return { enter, " ": enter, l: lock, ...arrow };
}
