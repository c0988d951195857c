// Who is at the board, their draft, and what the others have just done.
/** @import { Shown } from "#api" */
import { change, orWarn, reload, request } from "./api.js";
import { byId } from "./dom.js";
import { tell } from "./message.js";
import { store } from "./store.js";

let known = /** @type {Shown | null} */ (null);

export function watchTeam() {
  /** @type {(title: string, method: string) => () => Promise<void>} */
  const draft = (title, method) => () => orWarn(title, request(method, "draft")).then(reload);
  byId("what-if").onclick = draft("No draft was begun", "POST");
  byId("discard").onclick = draft("The draft is still there", "DELETE");
  byId("apply").onclick = () => orWarn("The draft was not applied", change("draft/apply"));
  byId("sign-out").onclick = () => request("DELETE", "session").then(() => location.reload());
}

/** @param {Shown} shown */
export function drawTeam(shown) {
  const { has_draft, signed_in, you, by, last_entry, status, week } = shown;
  document.body.classList.toggle("drafting", has_draft);
  byId("draft").hidden = !has_draft;
  for (const id of ["what-if", "update", "publish"]) byId(id).hidden = has_draft;
  byId("what-if").toggleAttribute("disabled", !week);
  byId("sign-out").hidden = !signed_in;
  byId("sign-out").textContent = `Sign out ${you}`;
  if (!known && shown.unseen) store.tab = "Journal";
  const isNews = known && !known.has_draft && known.status.revision < status.revision;
  if (isNews && by !== you && !byId("message").className) tell(`${by}: ${last_entry}`);
  known = shown;
}
