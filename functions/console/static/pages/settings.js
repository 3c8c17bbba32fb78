import { unbilledWarning } from "../forms/unbilled.js";
import { BASE_URL, api, can, own, session, signOut } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { redirectUri } from "../sso/flow.js";
import { confirmDialog, copyable, secretDialog } from "../ui/dialogs.js";
import { decimal, number, rateLimits, text, toggle } from "../ui/fields.js";
import { changesFrom, form } from "../ui/form.js";
import { actionButton, button, card, facts, padded, pageHeader, toast } from "../ui/parts.js";

export default async function settings() {
  const platform = (session.platform = await api.get(own()));
  const addresses = facts({
    "Base URL": copyable(`${BASE_URL}/v1`),
    "Platform id": copyable(platform.id),
  });
  return [
    pageHeader("Settings", !can("platforms.write") && "You can read them, but not change them."),
    h(
      "div",
      { class: "stack narrow" },
      card({ title: "Connection" }, padded(addresses)),
      editor({ title: "Platform" }, platform, (changes) => changes, [
        text("name", "Name", { required: true, span: 3 }),
        text("slug", "Slug", { required: true, span: 3 }),
      ]),
      settingsEditor(
        { title: "Defaults for end users", text: "What is left blank is unlimited." },
        [
          decimal("default_budget_usd", "Monthly budget (USD)", {
            hint: "Given to each new end user whose plan has no budget.",
          }),
          ...rateLimits("default_rate_limits."),
        ],
      ),
      settingsEditor({ title: "When money runs low" }, [
        toggle("fit_output_to_budget", "Shorten answers to fit the budget", {
          hint: "If a call asks for more output than can be paid for, lower its limit, as far as 4,096 tokens, instead of refusing it.",
        }),
        decimal("wallet_low_balance_usd", "Warn when the wallet falls to (USD)", {
          hint: "Sends the `wallet.low_balance` webhook. Left blank, it is a tenth of the balance after the latest top-up.",
        }),
      ]),
      identityProviderCard(platform),
      settingsEditor({ title: "Audit log" }, [
        number("audit_retention_days", "Days to keep it", {
          min: 1,
          max: 3650,
          placeholder: "90",
          span: 2,
        }),
      ]),
      can("hook_key.write") && hookKeyCard(),
      can("platforms.write") && deletionCard(platform),
    ),
  ];
}

const identityProviderCard = ({ id }) =>
  settingsEditor(
    {
      title: "Identity provider",
      text: "Accept its tokens (JWTs) in place of keys. Clear every field to stop.",
      intro: [
        h(
          "p",
          { class: "muted" },
          "For single sign-on to this console, register a public client with this redirect URI. It is also your team's sign-in link.",
        ),
        copyable(redirectUri(id)),
      ],
    },
    [
      text("oidc.issuer", "Issuer", { span: 3, placeholder: "https://id.example.com" }),
      text("oidc.audience", "Audience", { span: 3, hint: "What your apps' tokens have as `aud`." }),
      text("oidc.jwks_url", "Signing keys (JWKS URL)", { span: 3 }),
      text("oidc.client_id", "Client id of the console", {
        span: 3,
        hint: "Blank turns single sign-on off.",
      }),
    ],
  );

const settingsEditor = (heading, fields) =>
  editor(
    heading,
    session.platform.settings,
    (changes) => ({ settings: changes }),
    fields,
    "settings.",
  );

function editor({ intro, ...heading }, values, toBody, fields, paramPrefix = "") {
  async function onSubmit(given, initial) {
    session.platform = await api
      .patch(own(), toBody(changesFrom(initial, given)))
      .catch((error) => {
        throw Object.assign(error, { param: error.param?.replace(paramPrefix, "") });
      });
    toast("Saved.");
    dispatchEvent(new Event("account"));
  }
  return card(
    heading,
    h("fieldset", { disabled: !can("platforms.write") }, form({ fields, values, intro, onSubmit })),
  );
}

function hookKeyCard() {
  const roll = () =>
    confirmDialog({
      title: "Make a new hook key?",
      text: "It replaces any earlier one from the very next hook call.",
      submitLabel: "Make hook key",
      danger: false,
      onSubmit: () => api.post(own("/hook-key")),
      onDone: (reply) => secretDialog({ title: "Your hook key", secret: reply.hook_key }),
    });
  const remove = () =>
    confirmDialog({
      title: "Remove the hook key?",
      text: "Calls to your workers and functions will carry no nonce and no signature.",
      submitLabel: "Remove hook key",
      onSubmit: () => api.delete(own("/hook-key")),
      onDone: () => toast("There is no hook key now."),
    });
  return card({
    title: "Hook key",
    text: "Signs agents' calls to your workers and functions.",
    actions: [button("Remove", { onclick: remove }), button("New hook key", { onclick: roll })],
  });
}

function deletionCard({ slug }) {
  const ask = async () =>
    confirmDialog({
      title: "Delete this platform?",
      intro: [
        await unbilledWarning(null, "Download your statements first: they are erased too."),
        h("p", "Every key stops at once, and all of its data is erased. This cannot be undone."),
      ],
      fields: [text("slug", `Type ${slug} to confirm`, { required: true })],
      submitLabel: "Delete platform",
      onSubmit(values) {
        if (values.slug !== slug)
          throw Object.assign(new Error("That is not the platform's slug."), { param: "slug" });
        return api.delete(own());
      },
      onDone: () => signOut("The platform has been deleted."),
    });
  const actions = actionButton("Delete platform", { kind: "danger" }, ask);
  return card({
    title: "Delete platform",
    text: "Its keys, end users, wallet and logs go with it.",
    actions,
  });
}
