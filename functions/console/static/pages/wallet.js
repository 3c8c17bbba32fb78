import { topUpDialog } from "../forms/money.js";
import { api, can, own, session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ledgerUsd, moment, signedUsd, usd } from "../lib/format.js";
import { badge, button, card, notice, pageHeader, refresh, stat } from "../ui/parts.js";
import { column, listTable, numeric } from "../ui/table.js";

const ENTRIES = { llm_usage: "Model call", agent_usage: "Agent call" };

export default async function walletPage() {
  const wallet = await api.get(own("/wallet"));
  const { self_topup: mayTopUp = true, wallet_enforced: isEnforced = true } =
    session.platform ?? {};
  const onclick = () => topUpDialog(own("/wallet/topup"), "Top up wallet", refresh);
  const topUp =
    mayTopUp && can("wallet.write") && button("Top up", { kind: "primary", icon: "plus", onclick });
  const list = listTable({
    label: "Transactions",
    path: own("/wallet/transactions"),
    exportAs: "wallet",
    columns: [
      column("Time", (row) => moment(row.created_at)),
      column("Entry", (row) => ENTRIES[row.type] ?? badge("Top-up", "success")),
      column("Description", (row) => row.description),
      numeric("Amount", (row) => signedUsd(row.change_usd)),
      numeric("Balance after", (row) => ledgerUsd(row.balance_after)),
    ],
    empty: {
      icon: "wallet",
      title: "No transactions yet",
      text: "Top-ups and the cost of each call are listed here.",
    },
  });
  const text = `Every call is charged to it, at the provider's price.${mayTopUp ? "" : " The gateway's operator tops it up."}`;
  return [
    pageHeader("Wallet", text, topUp),
    isEnforced &&
      wallet.balance <= 0 &&
      notice("warning", "The wallet is empty, so calls are refused."),
    h(
      "div",
      { class: "stats" },
      stat(
        "Balance",
        usd(wallet.balance),
        isEnforced ? "Calls stop when it runs out" : "Calls go on when it runs out",
      ),
      stat("Set aside", usd(wallet.held), "For calls that are running"),
      stat("Available", usd(wallet.balance - wallet.held), "For new calls"),
    ),
    card({ title: "Transactions", actions: list.exportButton }, list.content),
  ];
}
