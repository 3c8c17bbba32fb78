import { own } from "../lib/api.js";
import { count, ledgerUsd, moment, sentence } from "../lib/format.js";
import { endUserChoices, modelOptions, namer } from "../lib/lookups.js";
import { CALL_TONES, callFacts, callStatus } from "../ui/calls.js";
import { infoDialog } from "../ui/dialogs.js";
import { picker, select } from "../ui/fields.js";
import { inLocalDays, keyFilter, periodFilters } from "../ui/log-filters.js";
import {
  actionButton,
  facts,
  link,
  muted,
  notice,
  pageHeader,
  prose,
  titled,
} from "../ui/parts.js";
import { requestBox, requestLink } from "../ui/request-box.js";
import { column, listCard, listTable, numeric } from "../ui/table.js";

export default async function usageLog({ params }) {
  const [endUser, key] = ["end-users", "api-keys"].map(namer);
  await Promise.all([endUser.learn([params.end_user_id]), key.learn([params.api_key_id])]);
  const customer = ({ end_user_id: id }) => id && link(`#/end-users/${id}`, endUser(id));

  async function showCall(row) {
    await key.learn([row.api_key_id]);
    const details = facts({
      "Request id": requestLink(row.request_id),
      Key: row.api_key_id && key(row.api_key_id),
      "End user": customer(row),
      ...callFacts(row),
    });
    infoDialog(
      "Model call",
      row.error_message && notice("danger", prose(row.error_message)),
      details,
    );
  }

  const list = listTable({
    label: "Usage log",
    path: own("/logs"),
    exportAs: "usage-log",
    params,
    toQuery: inLocalDays,
    filters: [
      picker("model", "Model", { options: modelOptions, open: true, placeholder: "Any" }),
      picker("end_user_id", "End user", {
        ...endUserChoices(),
        labelFor: endUser,
        placeholder: "Any",
      }),
      keyFilter(key),
      select("status", "Status", [
        ["", "Any"],
        ...Object.keys(CALL_TONES).map((name) => [name, sentence(name)]),
      ]),
      ...periodFilters,
    ],
    prepare: (rows) => endUser.learn(rows.map((row) => row.end_user_id)),
    columns: [
      column("Time", (row) =>
        actionButton(moment(row.created_at), { class: "link" }, () => showCall(row)),
      ),
      column("Model", (row) => titled(row.model, row.provider)),
      column("End user", (row) => customer(row) ?? muted("–")),
      column("Status", callStatus),
      numeric("Tokens", (row) => count(row.total_tokens)),
      numeric("Cost", (row) => ledgerUsd(row.estimated_cost_usd)),
      numeric("Price", (row) => ledgerUsd(row.price_usd)),
    ],
    empty: {
      icon: "list",
      title: "No calls yet",
      text: "Each model call is listed here, with its tokens and cost.",
    },
  });
  return [
    pageHeader("Usage log", "Every model call. Prompts and answers are never logged.", [
      requestBox(),
      list.exportButton,
    ]),
    listCard(list),
  ];
}
