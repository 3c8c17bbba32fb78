import { api, can, nullOn, own } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { duration, exactUsd, moment } from "../lib/format.js";
import { shortId } from "../lib/lookups.js";
import { callFacts, httpStatus } from "../ui/calls.js";
import {
  badge,
  card,
  emptyState,
  facts,
  link,
  loading,
  mono,
  muted,
  padded,
  pageHeader,
  prose,
  titled,
} from "../ui/parts.js";
import { idIn, requestBox } from "../ui/request-box.js";
import { column, numeric, table } from "../ui/table.js";

const ATTEMPT_COLUMNS = [
  column("Provider", (attempt) => titled(attempt.provider, attempt.model)),
  column("Status", ({ status }) => (status ? httpStatus(status) : badge("No answer", "danger"))),
  numeric("Took", (attempt) => duration(attempt.milliseconds)),
  column("Provider's reason", ({ reason }) => reason ?? muted("–")),
];

const nothing = (title, text) =>
  h("div", { class: "card" }, emptyState({ icon: "search", title, text: prose(text) }));

function summary(request) {
  const { end_user_id: endUserId, api_key_id: keyId, key_prefix: prefix, calls } = request;
  const endUser = endUserId && (request.external_id ?? shortId(endUserId));
  return facts({
    Time: moment(request.created_at),
    Request: request.method && mono(`${request.method} ${request.endpoint}`),
    Status: request.status ? httpStatus(request.status) : badge("Still running", "info"),
    Error: request.error_code && mono(request.error_code),
    Key: keyId
      ? [request.key_name, " ", mono(prefix ? `${prefix}…` : shortId(keyId))]
      : "None: a token from your identity provider",
    "End user":
      endUser && (can("end_users.read") ? link(`#/end-users/${endUserId}`, endUser) : endUser),
    Cost: calls.length > 0 && exactUsd(request.cost_usd),
    Price: calls.length > 0 && exactUsd(request.price_usd),
  });
}

async function details(id) {
  const request = await api.get(own(`/requests/${id}`)).catch(nullOn(404));
  if (!request) {
    const text =
      "It was another platform's, had no valid key, or is older than your logs. One that has just ended can take a moment to appear.";
    return nothing("No request has this id", text);
  }
  const { attempts, calls } = request;
  const callCard = (call, index) =>
    card(
      { title: calls.length > 1 ? `Model call ${index + 1}` : "Model call" },
      padded(facts(callFacts(call))),
    );
  return [
    card({ title: "Request" }, padded(summary(request))),
    card(
      { title: "Attempts at providers" },
      attempts.length
        ? table({ label: "Attempts", columns: ATTEMPT_COLUMNS }, attempts)
        : padded(muted("No provider was called.")),
    ),
    calls.map(callCard),
  ];
}

export default function requests({ params: { id: given = "" } }) {
  const id = idIn(given);
  const where =
    "Every reply has one in its `x-request-id` header, and every error as `request_id`.";
  return [
    pageHeader("Find a request", "What became of one request, even one that was refused."),
    requestBox(given),
    id
      ? loading(() => details(id), h("div", { class: "stack" }))
      : nothing(given ? "That is not a request id" : "Paste a request id", where),
  ];
}
