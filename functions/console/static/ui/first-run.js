// The steps from a new platform to its first answer.

import { api, can, own, session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { icon } from "./icons.js";
import { actionButton, card, lazy, muted, refresh } from "./parts.js";

const NEEDED = [
  "llm_configs.write",
  "llm_configs.read",
  "wallet.read",
  "logs.read",
  "api_keys.read",
  "platforms.read",
];

const totalOf = async (path, query) => (await api.get(own(path), { ...query, limit: 1 })).total;

// The forms are fetched on a click: most visits to the overview never need them.

async function topUp() {
  const { topUpDialog } = await lazy("forms/money.js");
  topUpDialog(own("/wallet/topup"), "Top up wallet", refresh);
}

async function createKey() {
  const [{ createDialog }, { keyResource }] = await Promise.all(
    ["ui/resource.js", "forms/keys.js"].map(lazy),
  );
  await createDialog(keyResource("platform"), refresh);
}

async function addProviderKey() {
  const [{ createDialog }, { afterAdding, providerKeyResource, testProviderKey }] =
    await Promise.all(["ui/resource.js", "forms/provider-keys.js"].map(lazy));
  await createDialog({ ...providerKeyResource, onCreated: afterAdding(testProviderKey) }, refresh);
}

async function stepsSoFar(wallet) {
  const [providerKeys, answers, platformKeys, endUserKeys] = await Promise.all([
    totalOf("/llm-configs"),
    totalOf("/logs", { status: "success" }),
    totalOf("/api-keys", { type: "platform" }),
    totalOf("/api-keys", { type: "end_user" }),
  ]);
  const { self_topup: mayTopUp, wallet_enforced: needsMoney } = session.platform;
  return [
    {
      title: "Add a provider key",
      text: "Bring your own key from OpenAI, Anthropic or another provider.",
      isDone: providerKeys > 0,
      action: ["Add provider key", addProviderKey],
    },
    needsMoney && {
      title: "Fund the wallet",
      text: `Calls are refused while it is empty.${mayTopUp ? "" : " Ask the gateway's operator to credit it."}`,
      isDone: answers > 0 || (await wallet).balance > 0,
      action: mayTopUp && can("wallet.write") && ["Top up", topUp],
    },
    {
      title: "Get a first answer",
      text: "Pick a model and watch it stream.",
      isDone: answers > 0,
      action: ["Open playground", () => (location.hash = "#/playground")],
    },
    {
      title: "Issue a key for your app",
      text: "Any OpenAI SDK works with it.",
      isDone: platformKeys > 1 || endUserKeys > 0,
      action: can("api_keys.write") && ["Create key", createKey],
    },
  ].filter(Boolean);
}

/** The checklist; or null once it is done, or if this key could not follow it. */
export async function firstRun(wallet) {
  if (!NEEDED.every(can) || !session.platform) return null;
  const steps = await stepsSoFar(wallet);
  const next = steps.find((step) => !step.isDone);
  if (!next) return null;

  function item(step, index) {
    const { title, text, isDone, action } = step;
    const control =
      action && actionButton(action[0], { kind: step === next ? "primary" : "" }, action[1]);
    return h(
      "li",
      { class: isDone && "done", "aria-current": step === next && "step" },
      h("span", { class: "step" }, isDone ? icon("check") : index + 1),
      h("strong", title),
      h("p", { class: "muted" }, text),
      isDone ? muted("Done") : control,
    );
  }

  const text = `${steps.filter((step) => step.isDone).length} of ${steps.length} steps done`;
  return card({ title: "Get started", text }, h("ol", { class: "steps" }, steps.map(item)));
}
