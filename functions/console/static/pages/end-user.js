import { endUserResource } from "../forms/end-users.js";
import { api, can, own } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, date } from "../lib/format.js";
import { nameOf } from "../lib/lookups.js";
import { budgetCard, budgetLedger } from "../ui/budget.js";
import { formDialog } from "../ui/dialogs.js";
import { rateLimits } from "../ui/fields.js";
import { keyList } from "../ui/key-list.js";
import {
  activeBadge,
  button,
  card,
  facts,
  loading,
  mono,
  padded,
  pageHeader,
  refresh,
  tags,
} from "../ui/parts.js";
import { menu } from "../ui/popover.js";
import { itemActions } from "../ui/resource.js";

const BACK = { href: "#/end-users", title: "End users" };
const SOURCES = {
  explicit: "Set for this end user",
  plan: "From their plan",
  default: "Your platform's default",
  none: "None are set",
};

export default async function endUserPage({ id }) {
  const path = own(`/end-users/${id}`);
  const endUser = await api.get(path);
  const keys = can("api_keys.read") && keyList("end_user", id);
  const actions = [
    can("logs.read") &&
      h("a", { class: "button", href: `#/usage-log?end_user_id=${id}` }, "View calls"),
    itemActions(endUserResource, endUser, BACK.href),
  ];
  const given = {
    ...(endUser.models && { "Allowed models": tags(endUser.models, "None", Infinity) }),
    ...(Object.keys(endUser.metadata).length && {
      Metadata: mono(JSON.stringify(endUser.metadata)),
    }),
  };
  const about = [
    mono(endUser.external_id),
    endUser.plan && ` · on the plan ${endUser.plan}`,
    " · since ",
    date(endUser.created_at),
  ];
  return [
    pageHeader([nameOf(endUser), activeBadge(endUser.is_active)], about, actions, BACK),
    h(
      "div",
      { class: "halves" },
      can("budget.read") && loading(() => budgetCard(path)),
      can("rate_limits.read") && loading(() => limitsCard(`${path}/rate-limits`)),
    ),
    Object.keys(given).length > 0 && card({ title: "Details" }, padded(facts(given))),
    keys && card({ title: "Keys", actions: keys.createButton }, keys.content),
    can("budget.read") && budgetLedger(path),
  ];
}

async function limitsCard(path) {
  const limits = await api.get(path);
  const edit = () =>
    formDialog({
      title: "Rate limits",
      intro: h(
        "p",
        { class: "muted" },
        "These replace their plan's and your platform's default. What is left blank is unlimited.",
      ),
      fields: rateLimits(""),
      values: limits,
      onSubmit: (values) => api.put(path, values),
      onDone: refresh,
    });
  const reset = { label: "Remove their own limits", run: () => api.delete(path).then(refresh) };
  const actions = can("rate_limits.write") && [
    button("Set limits", { onclick: edit }),
    menu("Actions for the rate limits", [limits.resolution === "explicit" && reset]),
  ];
  const shown = rateLimits("").map(({ name, label }) => [
    label,
    limits[name] ? count(limits[name]) : "Unlimited",
  ]);
  return card(
    { title: "Rate limits", text: SOURCES[limits.resolution], actions },
    padded(facts(Object.fromEntries(shown))),
  );
}
