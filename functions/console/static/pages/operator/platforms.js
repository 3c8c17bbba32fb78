import { showNewKey } from "../../forms/keys.js";
import { topUpDialog } from "../../forms/money.js";
import { api } from "../../lib/api.js";
import { date } from "../../lib/format.js";
import { confirmDialog } from "../../ui/dialogs.js";
import { text, toggle } from "../../ui/fields.js";
import { activeBadge, mono, titled } from "../../ui/parts.js";
import { resourcePage } from "../../ui/resource.js";
import { column } from "../../ui/table.js";

const PATH = "/v1/admin/platforms";

const recover = (platform) =>
  confirmDialog({
    title: `Issue a key for ${platform.name}?`,
    text: "It has all of an owner's rights. Use it when a platform has lost its own keys.",
    submitLabel: "Issue key",
    danger: false,
    onSubmit: () => api.post(`${PATH}/${platform.id}/api-keys`),
    onDone: (key) => showNewKey(key, "The platform's new key"),
  });

export default () =>
  resourcePage({
    title: "Platforms",
    text: "The gateway's tenants. Each has its own keys, end users and wallet.",
    noun: "platform",
    path: PATH,
    exportAs: "platforms",
    searchText: ({ name, slug, id }) => `${name} ${slug} ${id}`,
    columns: [
      column("Name", (platform) => titled(platform.name, mono(platform.slug))),
      column("Status", (platform) => activeBadge(platform.is_active)),
      column("When its wallet is empty", (platform) =>
        platform.wallet_enforced ? "Calls stop" : "Calls go on",
      ),
      column("Who can top up", (platform) =>
        platform.self_topup ? "The platform or an operator" : "Only an operator",
      ),
      column("Created", (platform) => date(platform.created_at)),
    ],
    fields: (platform) => [
      text("name", "Name", { required: true, span: 3 }),
      text("slug", "Slug", {
        required: Boolean(platform),
        span: 3,
        placeholder: "Made from the name",
      }),
      toggle("wallet_enforced", "Stop calls when its wallet is empty", {
        initial: true,
        hint: "Otherwise the wallet only keeps count.",
      }),
      toggle("self_topup", "Let the platform top up its own wallet", { initial: true }),
      !platform &&
        toggle("settings.fit_output_to_budget", "Shorten answers to fit the budget", {
          initial: true,
          hint: "Lower an output limit that cannot be paid for, instead of refusing the call. The platform can change this in its settings.",
        }),
      platform &&
        toggle("is_active", "Active", { hint: "Switching it off stops all of its keys at once." }),
    ],
    onCreated: (platform) => showNewKey(platform.api_key, "The platform's first key"),
    moreActions: (platform, reload) => [
      {
        label: "Top up wallet",
        run: () =>
          topUpDialog(`${PATH}/${platform.id}/wallet/topup`, `Top up ${platform.name}`, reload),
      },
      { label: "Issue a recovery key", run: () => recover(platform) },
    ],
    empty: {
      icon: "blocks",
      title: "No platforms yet",
      text: "Create one, then sign in with its key to make a first call.",
    },
  });
