// Replacing a token that has expired, without leaving the page or losing what was typed in it.

import { keepGrant, nullOn, session, storedGrant } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { openDialog } from "../ui/dialogs.js";
import { button, notice, prose, whileBusy } from "../ui/parts.js";
import { answers, newAttempt, redeem, refreshed } from "./flow.js";

/** Whether the tab now holds a fresh token. */
export async function renew() {
  const old = storedGrant();
  const quiet = old.refresh_token && (await refreshed(old).catch(nullOn(401, 404)));
  // Until the console is open there is nothing to lose, and the sign-in form will do.
  const grant = quiet || (session.me && (await askAgain(old)));
  if (grant) keepGrant(grant);
  return Boolean(grant);
}

async function askAgain(old) {
  const channel = answers();
  const problem = h("div", { role: "alert" });
  const complain = (error) => fill(problem, notice("danger", prose(error.message)));
  let grant = null;

  async function finish(attempt, answer, close) {
    const fresh = await redeem(attempt, answer);
    // What is waiting to be sent was asked for by the earlier user.
    if (fresh.user_id !== old.user_id) throw new Error(`That was not ${old.name}'s account.`);
    grant = fresh;
    close();
  }

  async function begin(close) {
    const attempt = await newAttempt(old.platformId);
    channel.onmessage = ({ data }) => {
      if (data.state !== attempt.state) return;
      channel.postMessage({ taken: data.state });
      finish(attempt, data, close).catch(complain);
    };
    open(attempt.url, "_blank", "noopener,popup,width=520,height=680");
  }

  const content = (close) => {
    const onclick = ({ currentTarget }) =>
      whileBusy(currentTarget, () => begin(close)).catch(complain);
    const text = `Sign in again as ${old.name}, in a new window. This page stays as it is, and carries on afterwards.`;
    return [
      h("div", { class: "form-body" }, problem, h("p", text)),
      h(
        "footer",
        button("Sign out", { onclick: close }),
        button("Sign in again", { kind: "primary", autofocus: true, onclick }),
      ),
    ];
  };
  await openDialog("Your sign-in has expired", content, { insistent: true });
  channel.close();
  return grant;
}
