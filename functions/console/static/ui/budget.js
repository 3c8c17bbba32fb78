// An end user's budget: where it stands, its ledger, and every change to it.

import { amountDialog } from "../forms/money.js";
import { PERIODS } from "../forms/plans.js";
import { api, can, nullOn } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ledgerUsd, moment, sentence, signedUsd, usd } from "../lib/format.js";
import { bar } from "./charts.js";
import { confirmDialog, formDialog } from "./dialogs.js";
import { decimal, select, toggle } from "./fields.js";
import { changesFrom, withoutBlanks } from "./form.js";
import { badge, button, card, muted, notice, padded, refresh } from "./parts.js";
import { menu } from "./popover.js";
import { column, listTable, numeric } from "./table.js";

const ENTRIES = {
  opening: "Budget set",
  top_up: "Top-up",
  adjustment: "Terms changed",
  reset: "New period",
  suspension: "Suspended",
  unsuspension: "Resumed",
  closing: "Budget removed",
};
const SOURCES = { own: "Set for this end user", plan: "From their plan" };
const SPANS = { monthly: "this month", daily: "today", one_time: "in all" };

const FIELDS = [
  decimal("max_usd", "Cap (USD)", { required: true, span: 3 }),
  select("period", "Spending resets", PERIODS, { span: 3 }),
  decimal("low_balance_threshold", "Warn when this much is left (USD)", {
    hint: "Sends the `budget.low_balance` webhook.",
  }),
  toggle("auto_replenish", "Restore the cap each period", {
    hint: "So that a top-up counts for one period only.",
    when: ({ period }) => period !== "one_time",
  }),
  decimal("replenish_amount", "Cap to restore (USD)", {
    required: true,
    when: (values) => values.period !== "one_time" && values.auto_replenish,
  }),
];

function termsDialog(path, budget) {
  const terms = (values) => ({ auto_replenish: false, ...values });
  formDialog({
    title: budget ? "Edit budget" : "Set a budget",
    intro:
      budget?.source === "plan" &&
      notice(
        "info",
        "This budget comes from their plan. A new cap or period makes it their own, and later changes to the plan's budget then pass them by.",
      ),
    fields: FIELDS,
    values: budget ?? {},
    onSubmit: (values, initial) =>
      budget
        ? api.patch(path, changesFrom(terms(initial), terms(values)))
        : api.post(path, withoutBlanks(values)),
    onDone: refresh,
  });
}

function topUpEffect({ source, period, auto_replenish: restores, replenish_amount: restored }) {
  if (period === "one_time") return "Raises the cap by this amount. It never resets.";
  const span = `Raises the cap ${SPANS[period]}`;
  if (source === "plan") return `${span} only. Later periods start at the plan's cap again.`;
  if (restores) return `${span} only. Later periods start at ${usd(restored)} again.`;
  return `${span} and in every later period too. For this period alone, first edit the budget and switch on “Restore the cap each period”.`;
}

function actions(path, budget) {
  if (!budget) return button("Set a budget", { onclick: () => termsDialog(path) });
  const move = (submitLabel, route, about) => () =>
    amountDialog({
      title: `${submitLabel} budget`,
      submitLabel,
      about,
      path: path + route,
      names: ["amount_usd", "reason"],
      onDone: refresh,
    });
  const remove = () =>
    confirmDialog({
      title: "Remove the budget?",
      text: "Their plan's budget takes over, if it has one. Otherwise only your wallet caps what they spend. The ledger is kept.",
      submitLabel: "Remove budget",
      onSubmit: () => api.delete(path),
      onDone: refresh,
    });
  const suspend = () => api.patch(path, { is_suspended: !budget.is_suspended }).then(refresh);
  return [
    button("Top up", { onclick: move("Top up", "/topup", topUpEffect(budget)) }),
    menu("Actions for the budget", [
      { label: "Edit", run: () => termsDialog(path, budget) },
      {
        label: "Debit",
        run: move("Debit", "/debit", "Counts this amount as spent. Your wallet is not charged."),
      },
      { label: budget.is_suspended ? "Resume" : "Suspend", run: suspend },
      budget.source === "own" && { label: "Remove", danger: true, run: remove },
    ]),
  ];
}

function standing(budget) {
  const left = budget.remaining_usd;
  const [state, tone] =
    (budget.is_suspended && ["Suspended", "danger"]) ||
    (left <= 0 && ["Used up", "danger"]) ||
    (left <= (budget.low_balance_threshold ?? 0) && ["Low", "warning"]) ||
    [];
  const held =
    budget.held_usd > 0 && `, and ${usd(budget.held_usd)} set aside for calls that are running`;
  return [
    h(
      "p",
      { class: "figure" },
      h("strong", usd(left)),
      muted(`left of ${usd(budget.max_usd)}`),
      state && badge(state, tone),
    ),
    bar(budget.used_usd / budget.max_usd, tone),
    h("p", { class: "muted" }, `${usd(budget.used_usd)} used ${SPANS[budget.period]}`, held),
  ];
}

export async function budgetCard(endUserPath) {
  const path = `${endUserPath}/budget`;
  const budget = await api.get(path).catch(nullOn(404));
  const content = budget
    ? standing(budget)
    : muted("No budget: only your wallet caps what they spend.");
  return card(
    {
      title: "Budget",
      text: budget && SOURCES[budget.source],
      actions: can("budget.write") && actions(path, budget),
    },
    padded(content),
  );
}

export function budgetLedger(endUserPath) {
  const empty = {
    icon: "wallet",
    title: "No entries yet",
    text: "Every change to the budget is listed here.",
  };
  const list = listTable({
    label: "Budget ledger",
    path: `${endUserPath}/budget/transactions`,
    mayBeAbsent: true,
    exportAs: "budget-ledger",
    empty,
    columns: [
      column("Time", (row) => moment(row.created_at)),
      column("Entry", (row) =>
        row.log_id ? "Model call" : (ENTRIES[row.type] ?? sentence(row.type)),
      ),
      column("Note", (row) => row.reason),
      numeric("Amount", (row) => signedUsd(row.change_usd)),
      numeric("Left after", (row) => ledgerUsd(row.remaining_usd_after)),
    ],
  });
  return card({ title: "Budget ledger", actions: list.exportButton }, list.content);
}
