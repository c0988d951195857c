// A link ends in # and a secret, which no server or proxy is sent. It is traded for a cookie.

/** @param {string} secret */
async function signIn(secret) {
  const headers = { Authorization: `Bearer ${encodeURIComponent(secret.trim())}` };
  const reply = await fetch("api/session", { method: "POST", headers }).catch(() => null);
  if (reply?.ok) return location.reload();
  const fault = document.getElementById("fault");
  const text = reply ? "That secret is wrong, or was withdrawn." : "The board does not answer.";
  if (fault) fault.textContent = text;
}

function useLink() {
  const secret = location.hash.slice(1);
  if (!secret) return;
  history.replaceState(null, "", location.pathname);
  signIn(secret);
}

addEventListener("hashchange", useLink);
useLink();

const typed = document.getElementById("secret");
if (typed instanceof HTMLInputElement) {
  typed.form?.addEventListener("submit", (event) => {
    event.preventDefault();
    signIn(typed.value.split("#").at(-1) ?? "");
  });
}

export {};
