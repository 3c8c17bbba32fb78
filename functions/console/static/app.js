// Starts the console: the sign-in form, or the shell if this tab already holds a key.

import { forgetKey, keepGrant, resume, session, storedKey } from "./lib/api.js";
import { handedOverPage, signInPage } from "./sign-in.js";
import { arrive, handOver } from "./sso/flow.js";
import { failure } from "./ui/parts.js";

const NOTICE = "tollgate.notice";

async function enter() {
  session.onEnd = end;
  try {
    const { showShell } = await import("./shell.js");
    showShell();
  } catch {
    showFailure(new Error("The console could not be loaded."));
  }
}

function showFailure(error) {
  document.body.replaceChildren(failure(error, () => location.reload()));
}

function askForKey(notice) {
  document.title = "Sign in · Tollgate";
  const platform = new URLSearchParams(location.search).get("platform");
  document.body.replaceChildren(signInPage(notice, platform, enter));
  document.querySelector("[autofocus]").focus();
}

/** The identity provider has sent the browser back. */
async function finishSignIn(answer) {
  let grant;
  try {
    grant = await arrive(answer);
  } catch (error) {
    return askForKey(error.message);
  }
  if (grant) {
    forgetKey();
    keepGrant(grant);
    return openSession();
  }
  if (!(await handOver(answer)))
    return openSession("That sign-in was not begun in this tab. Start again.");
  document.body.replaceChildren(handedOverPage());
  return window.close();
}

async function openSession(notice) {
  if (!storedKey()) return askForKey(notice);
  try {
    await resume();
  } catch (error) {
    if (error.status !== 401) return showFailure(error);
    forgetKey();
    return askForKey(error.message);
  }
  return enter();
}

async function start() {
  document.documentElement.dataset.theme = localStorage.getItem("tollgate.theme") ?? "system";
  const notice = sessionStorage.getItem(NOTICE);
  sessionStorage.removeItem(NOTICE);
  const answer = Object.fromEntries(new URLSearchParams(location.search));
  return answer.state ? finishSignIn(answer) : openSession(notice);
}

/** Reloading drops all that was read with the key: lists, names and conversations. */
function end(notice) {
  if (notice) sessionStorage.setItem(NOTICE, notice);
  else history.replaceState(null, "", location.pathname);
  // A key that is shown only once must not vanish unread.
  const secret = document.querySelector("dialog[open][closedby=none]");
  if (secret) secret.addEventListener("close", () => location.reload());
  else location.reload();
}

start().catch(showFailure);
