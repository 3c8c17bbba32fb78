import { can, own, send } from "../lib/api.js";
import { download } from "../lib/csv.js";
import { fill, h } from "../lib/dom.js";
import {
  compact,
  count,
  exactUsd,
  ledgerUsd,
  monthBefore,
  monthName,
  percent,
  usd,
} from "../lib/format.js";
import { shortId } from "../lib/lookups.js";
import { select } from "../ui/fields.js";
import { fieldSet } from "../ui/form.js";
import { actionButton, badge, card, link, muted, pageHeader, stat, titled } from "../ui/parts.js";
import { column, listTable, numeric } from "../ui/table.js";

const MONTHS_OFFERED = 36;
const MONTH = /^\d{4}-(0[1-9]|1[0-2])$/;

function customer(row) {
  if (!row.end_user_id) return titled(muted("Your own calls"));
  const name = row.display_name ?? row.external_id ?? shortId(row.end_user_id);
  const opens = !row.is_deleted && can("end_users.read");
  return titled(
    [
      opens ? link(`#/end-users/${row.end_user_id}`, name) : name,
      row.is_deleted && badge("Deleted"),
    ],
    [row.display_name && row.external_id, row.plan].filter(Boolean).join(" · "),
  );
}

const COLUMNS = [
  column("End user", customer),
  column("Model", (row) => row.model),
  numeric("Requests", (row) => count(row.requests)),
  numeric("Tokens", (row) => compact(row.prompt_tokens + row.completion_tokens)),
  numeric("Cost", (row) => ledgerUsd(row.cost_usd)),
  numeric("Price", (row) => ledgerUsd(row.price_usd)),
  numeric("Margin", (row) => ledgerUsd(row.price_usd - row.cost_usd)),
];

function figures(totals) {
  const money = (amount) => h("span", { title: exactUsd(amount) }, usd(amount));
  const share = totals.price_usd
    ? `${percent(totals.margin_usd / totals.price_usd)} of the price`
    : "";
  const tokens = `${compact(totals.prompt_tokens + totals.completion_tokens)} tokens`;
  return [
    stat("Cost", money(totals.cost_usd), "What providers charge"),
    stat("Price", money(totals.price_usd), "Cost plus your markup"),
    stat("Margin", money(totals.margin_usd), share),
    stat("Requests", count(totals.requests), tokens),
  ];
}

function statement(month) {
  const path = own(`/statements/${month}`);
  const [stats, state] = [h("div", { class: "stats" }), h("span")];
  function prepare(_, { totals, is_final: isFinal }) {
    fill(stats, figures(totals));
    fill(state, isFinal ? badge("Final", "success") : badge("Can still change", "warning"));
  }
  const list = listTable({
    label: "Statement",
    path,
    columns: COLUMNS,
    prepare,
    empty: { icon: "receipt", title: `No calls in ${monthName(month)}` },
  });
  const save = async () =>
    download(`statement-${month}.csv`, await (await send("GET", `${path}?format=csv`)).blob());
  const heading = {
    title: monthName(month),
    text: "A row for each end user and model. The file has every digit.",
    actions: [state, actionButton("Download CSV", { icon: "download" }, save)],
  };
  return [stats, card(heading, list.content)];
}

export default function statements({ params }) {
  const first = MONTH.test(params.month) ? params.month : monthBefore(0);
  const recent = Array.from({ length: MONTHS_OFFERED }, (_, back) => monthBefore(back));
  const choices = [...new Set([...recent, first])].map((month) => [month, monthName(month)]);
  const picker = fieldSet([select("month", "Month", choices)], { month: first });
  const body = h("div", { class: "stack" }, statement(first));
  picker.node.addEventListener("change", () => {
    const { month } = picker.read();
    history.replaceState(null, "", `#/statements?month=${month}`);
    fill(body, statement(month));
  });
  return [
    pageHeader(
      "Statements",
      "What to bill each customer for a calendar month, in UTC.",
      h("div", { class: "compact-field" }, picker.node),
    ),
    body,
  ];
}
