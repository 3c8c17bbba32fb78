import { signIn } from "./lib/api.js";
import { h } from "./lib/dom.js";
import { lastPlatform, leave } from "./sso/flow.js";
import { brand, button, notice, prose, whileBusy } from "./ui/parts.js";

/** `platform` is one that the address names, for single sign-on. */
export function signInPage(reason, platform, onSignedIn) {
  const problem = h("div", { role: "alert" }, reason && notice("warning", prose(reason)));
  const known = platform ?? lastPlatform();

  function way({ label, action, isUsual, ...attributes }, task) {
    const input = h("input", { required: true, autofocus: isUsual, ...attributes });
    const submit = button(action, { type: "submit", kind: isUsual ? "primary" : "" });
    async function onsubmit(event) {
      event.preventDefault();
      try {
        await whileBusy(submit, () => task(input.value.trim()));
      } catch (error) {
        problem.replaceChildren(notice("danger", prose(error.message)));
        input.select();
      }
    }
    const caption = h("label", { for: input.id }, label);
    return h("form", { onsubmit }, h("div", { class: "field" }, caption, input), submit);
  }

  const withKey = way(
    {
      label: "API key",
      action: "Sign in",
      isUsual: !known,
      id: "key",
      class: "mono",
      type: "password",
      autocomplete: "off",
      placeholder: "sk-plat_… or sk-admin_…",
    },
    (key) => signIn(key).then(onSignedIn),
  );
  const withProvider = way(
    {
      label: "Your platform's slug",
      action: "Continue with single sign-on",
      isUsual: Boolean(known),
      id: "platform",
      value: known,
      autocapitalize: "none",
      spellcheck: "false",
      placeholder: "acme",
    },
    leave,
  );
  const card = h(
    "div",
    { class: "card" },
    h("h1", "Sign in"),
    h("p", { class: "muted" }, "Use a platform key, or an admin key if you run this gateway."),
    problem,
    withKey,
    h("p", { class: "divider" }, "or"),
    withProvider,
  );
  const promise = "Your key or token is kept for this tab only, and is sent only to this gateway.";
  return h("main", { class: "sign-in" }, brand(), card, h("p", { class: "hint" }, promise));
}

/** What a window shows that was opened only to renew another tab's sign-in. */
export const handedOverPage = () =>
  h(
    "main",
    { class: "sign-in" },
    brand(),
    h("p", "You can close this window, and carry on in the console's tab."),
  );
