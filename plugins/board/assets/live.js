// Keeps the live page at the last published version, and says when it cannot.
import "./session.js";

const state = document.getElementById("live");
let checked = new Date();

async function renew() {
  const signal = AbortSignal.timeout(10_000);
  const reply = await fetch("api/live", { signal }).catch(() => null);
  if (reply?.status === 401) return location.reload();
  const found = reply?.ok ? await reply.json().catch(() => null) : null;
  if (found && `${found.version}` !== document.body.dataset.version) return location.reload();
  if (found) checked = new Date();
  const since = checked.toLocaleTimeString("en-GB", { timeStyle: "short" });
  const text = found
    ? "This page renews itself."
    : `No contact with the terminal since ${since}. There may be a later version.`;
  if (state && state.textContent !== text) {
    Object.assign(state, { textContent: text, className: found ? "" : "warns" });
  }
  setTimeout(renew, 1000);
}

renew();
