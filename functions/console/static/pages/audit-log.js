import { can, own, session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { namer, shortId } from "../lib/lookups.js";
import { httpStatus } from "../ui/calls.js";
import { infoDialog } from "../ui/dialogs.js";
import { number, select } from "../ui/fields.js";
import { inLocalDays, keyFilter, periodFilters } from "../ui/log-filters.js";
import { actionButton, facts, mono, muted, pageHeader, titled } from "../ui/parts.js";
import { requestLink } from "../ui/request-box.js";
import { column, listCard, listTable } from "../ui/table.js";

const status = (row) => [
  httpStatus(row.status),
  row.error_code && h("small", ` ${row.error_code}`),
];

/** Without the platform's own path and most of each id, which crowd out the rest. */
const shortened = (endpoint) =>
  endpoint.replace(/^\/v1\/platforms\/[^/]+(?=\/)/, "").replace(/[0-9a-f-]{36}/g, shortId);

export default async function auditLog({ params }) {
  const [key, user, group, endUser] = ["api-keys", "users", "groups", "end-users"].map(namer);
  await key.learn([params.api_key_id]);
  const credential = (row) => (row.api_key_id ? key(row.api_key_id) : muted("Identity provider"));
  const caller = ({ end_user_id: customer, user_id: person }) =>
    customer ? endUser(customer) : person && user(person);
  const idOf = !session.isOperator && can("logs.read") ? requestLink : mono;

  async function showRequest(row) {
    await group.learn([row.group_id]);
    const details = facts({
      Time: moment(row.created_at),
      Request: mono(`${row.method} ${row.endpoint}`),
      Status: status(row),
      "Request id": idOf(row.request_id),
      Key: credential(row),
      User: row.user_id && user(row.user_id),
      Group: row.group_id && group(row.group_id),
      "End user": row.end_user_id && endUser(row.end_user_id),
      "IP address": mono(row.ip),
      "User agent": row.user_agent,
    });
    infoDialog("Request", details);
  }

  const list = listTable({
    label: "Audit log",
    path: session.isOperator ? "/v1/admin/audit-logs" : own("/audit-logs"),
    exportAs: "audit-log",
    params,
    toQuery: inLocalDays,
    filters: [
      select("writes_only", "Show", { "": "Everything", true: "Hide reads" }),
      keyFilter(key),
      number("status", "HTTP status", { min: 100, max: 599, placeholder: "Such as 403" }),
      ...periodFilters,
    ],
    prepare: (rows) =>
      Promise.all([
        key.learn(rows.map((row) => row.api_key_id)),
        user.learn(rows.map((row) => row.user_id)),
        endUser.learn(rows.map((row) => row.end_user_id)),
      ]),
    columns: [
      column("Time", (row) =>
        actionButton(moment(row.created_at), { class: "link" }, () => showRequest(row)),
      ),
      column("Request", (row) =>
        h("span", { class: "mono" }, h("b", row.method), " ", shortened(row.endpoint)),
      ),
      column("Status", status),
      column("Key", (row) => titled(credential(row), caller(row))),
      column("IP address", (row) => mono(row.ip)),
    ],
    empty: { icon: "history", title: "No requests yet" },
  });
  const text = `Every request made with ${session.isOperator ? "an admin key" : "your keys"}, refused ones and the console's own included.`;
  return [pageHeader("Audit log", text, list.exportButton), listCard(list)];
}
