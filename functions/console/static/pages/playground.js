import { BASE_URL, api, can } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { optionsOf, shortId } from "../lib/lookups.js";
import { conversation } from "../ui/conversation.js";
import { copyable, infoDialog } from "../ui/dialogs.js";
import { decimal, number, paragraph, picker } from "../ui/fields.js";
import { fieldSet, withoutBlanks } from "../ui/form.js";
import { button, emptyState, pageHeader } from "../ui/parts.js";

const LAST_MODEL = "tollgate.model";

export default async function playground({ params, signal }) {
  const options = await callable();
  const header = (actions) =>
    pageHeader("Playground", "Real calls, charged to your wallet.", actions);
  if (!options.length) return [header(), h("div", { class: "card" }, noModels())];

  const wanted = [params.model, sessionStorage.getItem(LAST_MODEL)];
  const known = wanted.find((model) => options.some(({ value }) => value === model));
  const settings = fieldSet(
    [
      picker("model", "Model", {
        options,
        required: true,
        placeholder: "Search models and agents",
      }),
      paragraph("system", "System prompt", { rows: 6 }),
      decimal("temperature", "Temperature", { max: 2, placeholder: "Default", span: 3 }),
      number("max_completion_tokens", "Output limit", { min: 1, placeholder: "Default", span: 3 }),
    ],
    { model: known ?? (options.length === 1 ? options[0].value : null) },
  );
  const panel = h(
    "form",
    {
      class: "card padded",
      novalidate: true,
      "aria-label": "Settings",
      onsubmit: (event) => event.preventDefault(),
    },
    settings.node,
  );

  /** The request for these messages, or null if a setting needs attention. */
  function requestFor(messages) {
    if (!settings.check()) return null;
    const { system, ...rest } = withoutBlanks(settings.read());
    sessionStorage.setItem(LAST_MODEL, rest.model);
    return {
      ...rest,
      messages: [...(system ? [{ role: "system", content: system }] : []), ...messages],
    };
  }

  function showCode() {
    const request = requestFor(chat.asked() ?? [{ role: "user", content: "Hello" }]);
    if (request) infoDialog("The same call with curl", copyable(curl(request)));
  }

  const chat = conversation(requestFor, signal);
  const actions = [
    button("View code", { onclick: showCode }),
    button("New chat", { icon: "plus", onclick: chat.clear }),
  ];
  return [header(actions), h("div", { class: "playground" }, panel, chat.node)];
}

async function callable() {
  const [{ data }, agents] = await Promise.all([api.get("/v1/models"), optionsOf("agents")]);
  const agentName = (id) =>
    agents.find(({ value }) => value === id)?.label ?? `Agent ${shortId(id)}`;
  const option = ({ id, owned_by: owner }) => ({
    value: id,
    label: owner === "agent" ? agentName(id) : id,
    detail: owner,
  });
  const options = data.filter((card) => card.kind === "chat").map(option);
  return options.sort((a, b) => (b.detail === "agent") - (a.detail === "agent"));
}

function noModels() {
  const action =
    can("llm_configs.read") &&
    h("a", { class: "button primary", href: "#/provider-keys" }, "Go to provider keys");
  const text = "A model can be called once your platform has a key for its provider.";
  return emptyState({ icon: "plug", title: "No models to call yet", text, action });
}

function curl(request) {
  const body = JSON.stringify(request, null, 2).replaceAll("'", "'\\''");
  return [
    `curl ${BASE_URL}/v1/chat/completions`,
    '-H "Authorization: Bearer $TOLLGATE_KEY"',
    '-H "Content-Type: application/json"',
    `-d '${body}'`,
  ].join(" \\\n  ");
}
