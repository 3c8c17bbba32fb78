import { own } from "../lib/api.js";
import { secretDialog } from "../ui/dialogs.js";
import { checklist, text, toggle } from "../ui/fields.js";
import { activeBadge, tags, titled } from "../ui/parts.js";
import { resourcePage } from "../ui/resource.js";
import { column } from "../ui/table.js";

const EVENTS = Object.entries({
  "budget.threshold": "A plan's alert is reached",
  "budget.exhausted": "A budget is used up",
  "budget.low_balance": "Little of a budget is left",
  "budget.topped_up": "A budget is topped up",
  "budget.suspended": "A budget is suspended",
  "budget.unsuspended": "A budget is resumed",
  "budget.debited": "After every call",
  "wallet.low_balance": "Your wallet runs low",
}).map(([value, detail]) => ({ value, label: value, detail }));

export default () =>
  resourcePage({
    title: "Webhooks",
    text: "Signed calls to your server when a budget changes, or your wallet runs low.",
    noun: "webhook",
    path: own("/webhooks"),
    permission: "webhooks.write",
    rowName: (webhook) => webhook.url,
    columns: [
      column("Endpoint", (webhook) => titled(webhook.url, webhook.description)),
      column("Events", (webhook) => tags(webhook.events, "None", 2)),
      column("Status", (webhook) => activeBadge(webhook.is_active)),
    ],
    fields: () => [
      text("url", "URL", { required: true, placeholder: "https://example.com/webhooks/tollgate" }),
      text("description", "Description"),
      checklist("events", "Events", EVENTS),
      toggle("is_active", "Active", { initial: true }),
    ],
    onCreated: ({ secret }) =>
      secretDialog({
        title: "The signing secret",
        secret,
        text: "Check each delivery's `webhook-signature` with it.",
      }),
    removal: "It gets no more events.",
    empty: {
      icon: "bolt",
      title: "No webhooks yet",
      text: "Hear when a customer's budget runs low, before their calls are refused.",
    },
  });
