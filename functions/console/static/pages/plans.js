import { budgetText, planResource } from "../forms/plans.js";
import { can, queryString } from "../lib/api.js";
import { count } from "../lib/format.js";
import { badge, link, mono, muted, tags, titled } from "../ui/parts.js";
import { resourcePage } from "../ui/resource.js";
import { column, numeric } from "../ui/table.js";

function members({ slug, end_user_count: amount }) {
  const href = `#/end-users?${queryString({ plan: slug })}`;
  return amount && can("end_users.read") ? link(href, count(amount)) : count(amount);
}

function budget(plan) {
  const alerts = plan.alert_percents.map((each) => `${each}%`).join(", ");
  return titled(
    plan.budget ? budgetText(plan.budget) : muted("No cap"),
    alerts && `Alerts at ${alerts}`,
  );
}

function limits({ rate_limits: given }) {
  const units = { rpm_limit: "requests/min", tpm_limit: "tokens/min", rpd_limit: "requests/day" };
  const set = Object.entries(units).filter(([name]) => given?.[name]);
  const texts = set.map(([name, unit]) => `${count(given[name])} ${unit}`);
  return tags(texts, given ? "Unlimited" : "Platform's default");
}

export default () =>
  resourcePage({
    ...planResource,
    title: "Plans",
    text: "Terms for many end users at once. A change binds each member's next call.",
    columns: [
      column("Name", (plan) =>
        titled([plan.name, plan.is_default && badge("Default", "info")], mono(plan.slug)),
      ),
      column("Budget", budget),
      numeric("Markup", ({ markup_percent: markup }) => (markup ? `${markup}%` : muted("None"))),
      column("Models", ({ models }) => (models ? tags(models, "None", 2) : muted("All"))),
      column("Rate limits", limits),
      numeric("End users", members),
    ],
    empty: {
      icon: "layers",
      title: "No plans yet",
      text: "A plan gives its members a budget, rate limits and models, and adds your markup to their calls.",
    },
  });
