// Requests to the server, and keeping up with it.
/** @import { Answer, Editing, Shown, Status } from "#api" */
import { button, printable } from "./dom.js";
import { clearMessage, tell, warn } from "./message.js";
import { store, update } from "./store.js";

const GONE = "Every accepted edit is kept. If it was closed, start it again and open its address.";
const UNREACHABLE = "The board cannot be reached";
const CANNOT_WORK = "That cannot work, so nothing has changed";

export class Refusal extends Error {
  /** @param {string} message */
  constructor(message, noRoom = false, stale = false, doubtful = false) {
    super(printable(message));
    this.noRoom = noRoom;
    this.stale = stale;
    this.doubtful = doubtful;
  }
}

/** The request was not judged, since it may never have arrived. */
class Unreachable extends Refusal {}

/**
 * @template T
 * @param {string} method
 * @param {string} path
 * @param {object | Blob} [content]
 * @returns {Promise<T>}
 */
export const request = async (method, path, content) => replyOf(await send(method, path, content));

/**
 * Posts a request whose answer is a file.
 * @type {(path: string, content: object) => Promise<{name: string, content: Blob}>}
 */
export async function fetched(path, content) {
  const response = await send("POST", path, content);
  const name = response.headers.get("Content-Disposition")?.split('"')[1];
  if (!name) throw new Refusal((await replyOf(response)).message);
  return { name, content: await response.blob() };
}

/**
 * Asks again with a longer search, which `signal` ends. Gives null if there is no answer, which is
 * no fault: an edit ends the search too, and the rough answer was shown.
 * @template T
 * @param {string} path
 * @param {AbortSignal} signal
 * @param {object} [content]
 * @returns {Promise<T | null>}
 */
export const patiently = (path, signal, content) =>
  send("POST", path, content, signal)
    .then(replyOf)
    .catch(() => null);

/**
 * @param {string} method
 * @param {string} path
 * @param {object | Blob} [content]
 * @param {AbortSignal} [signal]
 */
function send(method, path, content, signal) {
  const plain = content && !(content instanceof Blob);
  const draft = store.draft ? `${path.includes("?") ? "&" : "?"}draft=true` : "";
  return fetch(`api/${path}${draft}`, {
    method,
    signal,
    body: content instanceof Blob ? content : JSON.stringify(content),
    headers: { "Content-Type": plain ? "application/json" : "application/octet-stream" },
  }).catch(() => {
    throw new Unreachable(`The board does not answer. ${GONE}`);
  });
}

/** @param {Response} response */
async function replyOf(response) {
  if (response.status === 204) return {};
  if (response.status === 401) location.reload();
  const reply = await response
    .json()
    .catch(() => ({ detail: "The board failed; see its window." }));
  if (!response.ok) {
    const { detail } = reply;
    const text = Array.isArray(detail) ? `${detail[0].loc.at(-1)}: ${detail[0].msg}` : detail;
    throw new Refusal(text, false, response.status === 409);
  }
  if (reply.accepted === false)
    throw new Refusal(reply.message, reply.no_room, false, reply.doubtful);
  return reply;
}

/**
 * Shows a refusal, and then gives null.
 * @template T
 * @param {string} title
 * @param {Promise<T>} asked
 */
export async function orWarn(title, asked) {
  try {
    return await asked;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    warn(error instanceof Unreachable ? UNREACHABLE : title, error.message);
    return null;
  }
}

let loads = 0;

/** @returns {Promise<void>} */
export async function reload() {
  const mine = ++loads;
  /** @type {Shown} */
  const shown = await request("GET", "board");
  if (mine !== loads || store.dragging) return;
  if (shown.has_draft !== store.draft) {
    store.draft = shown.has_draft;
    return reload();
  }
  const same = planOf(shown) === planOf(store.shown);
  const offered = store.compared || store.onArrival || store.tradeOff;
  if (offered && !same && shown.status.revision === store.shown?.status.revision) {
    tell("The plan has improved since you asked, so that answer no longer holds. Ask again.");
  }
  const answers = same ? {} : { compared: null, onArrival: null, tradeOff: null };
  await update({ shown, status: shown.status, ...answers });
}

/** @param {Shown | null} shown */
const planOf = (shown) => `${shown?.has_draft} ${shown?.status.revision} ${shown?.week?.cost}`;

/**
 * Asks about the plan. An answer holds for the plan that the server has by then, so that is shown.
 * @template T
 * @param {string} title Of a refusal.
 * @param {Promise<T>} asked
 */
export async function question(title, asked) {
  const revision = store.shown?.status.revision;
  const answer = await orWarn(title, asked);
  await reload().catch(() => null);
  return revision === store.shown?.status.revision ? answer : null;
}

let queue = Promise.resolve(/** @type {unknown} */ (null));
let waiting = 0;
/** The change that was last asked for, until it is answered. */
let last = /** @type {{key: string, sent: Promise<Answer>} | null} */ (null);

/**
 * This tab's changes go one after another, so that a quick second one does not cancel the first.
 * @param {string} path
 * @param {object | Blob} content With a file, the path has a query.
 * @returns {Promise<Answer>}
 */
export function change(path, content = {}) {
  const key = JSON.stringify([path, content]);
  if (key === last?.key && path !== "undo" && path !== "redo") return last.sent;
  const post = async () => {
    try {
      const revision = store.shown?.status.revision;
      /** @type {Answer} */
      const answer = await (content instanceof Blob
        ? request("POST", `${path}&revision=${revision}`, content)
        : request("POST", path, { revision, ...content }));
      if (store.shown) store.shown.status.revision = answer.revision;
      if (answer.revision !== revision) {
        Object.assign(store, { compared: null, onArrival: null, tradeOff: null });
      }
      return answer;
    } finally {
      await reload().catch(() => null);
      waiting -= 1;
      if (!waiting) last = null;
      document.body.ariaBusy = `${waiting > 0}`;
    }
  };
  waiting += 1;
  document.body.ariaBusy = "true";
  clearMessage();
  const sent = queue.then(post);
  queue = sent.catch(() => null);
  last = { key, sent };
  return sent;
}

/** @param {string} path */
export async function act(path) {
  const answer = await orWarn("Nothing has changed", change(path));
  if (answer && path === "save" && !store.ownPlan) update({ compared: null });
  if (answer?.message) tell(answer.message);
}

/**
 * Says whether it was accepted.
 * @param {Editing["edit"]} made
 * @param {boolean} [partial]
 */
export async function edit(made, partial = false) {
  try {
    await change("edits", { edit: made, partial });
    return true;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    refused(made, error, partial);
    return false;
  }
}

/** @type {(made: Editing["edit"], refusal: Refusal, partial?: boolean) => void} */
export function refused(made, refusal, partial = false) {
  const mayLeaveOut =
    refusal.noRoom &&
    !partial &&
    ["closure", "outage", "stoppage", "add", "change", "guarantee"].includes(made.kind);
  const title = refusal.stale ? "That no longer fits" : CANNOT_WORK;
  warn(
    refusal instanceof Unreachable ? UNREACHABLE : title,
    refusal.message,
    mayLeaveOut && button("Leave ships out", () => edit(made, true)),
  );
}

/** @param {(status: Status) => void} onStatus */
export async function keepUp(onStatus) {
  for (let silent = false; ; ) {
    try {
      /** @type {Status} */
      const status = await request("GET", "status");
      if (silent) clearMessage();
      silent = false;
      onStatus(status);
      if (!waiting && !store.dragging && status.version !== store.shown?.status.version) {
        await reload();
      }
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      warn(UNREACHABLE, error.message);
      silent = true;
    }
    const busy = store.status?.provisional ? 80 : store.status?.activity || waiting ? 200 : 700;
    // Following each improvement of another planner's edit would slow the server for them.
    const isOwn = waiting || store.shown?.by === store.shown?.you;
    const pause = silent ? 3000 : isOwn ? busy : 700;
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}
