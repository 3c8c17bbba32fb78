// A plan's terms.

import { own } from "../lib/api.js";
import { usd } from "../lib/format.js";
import { recordsOf } from "../lib/lookups.js";
import { decimal, lines, percentages, rateLimits, select, text, toggle } from "../ui/fields.js";
import { section } from "../ui/form.js";

export const PERIODS = {
  monthly: "Every month (UTC)",
  daily: "Every day (UTC)",
  one_time: "Never",
};
const SPANS = { monthly: "a month", daily: "a day", one_time: "in all" };

export const budgetText = ({ max_usd: cap, period }) => `${usd(cap)} ${SPANS[period]}`;

/** Pairs of slug and name, for a select. */
export const planChoices = async () =>
  (await recordsOf("plans")).map(({ slug, name }) => [slug, name]).toReversed();

export const planName = (choices, slug) => choices.find(([each]) => each === slug)?.[1] ?? slug;

/** Which models may be called. To the API an empty list means none, and null leaves it open. */
export const modelFields = (unrestricted) => [
  select("restricts", "Models", { "": unrestricted, listed: "Only those that I list" }),
  lines("models", "Allowed models", {
    when: (values) => values.restricts,
    placeholder: "gpt-5-mini",
    hint: "One slug a line. `*` stands for one part of a slug, as in `openai/*`.",
  }),
];

export const withModelChoice = (record) => ({ ...record, restricts: record.models && "listed" });
export const withModels = ({ restricts, models, ...rest }) => ({
  ...rest,
  models: restricts ? models : null,
});

const hasCap = (values) => values["budget.max_usd"] !== null;

export const planResource = {
  noun: "plan",
  path: own("/plans"),
  permission: "plans.write",
  wide: true,
  fields: (plan) => [
    text("name", "Name", { required: Boolean(plan), span: 3, placeholder: "Pro" }),
    text("slug", "Slug", {
      required: true,
      span: 3,
      placeholder: "pro",
      hint: "What imports and the API call it.",
    }),
    decimal("markup_percent", "Markup (%)", {
      max: 10_000,
      span: 3,
      placeholder: "0",
      hint: "At 30, a call that costs you $1.00 is priced at $1.30.",
    }),
    percentages("alert_percents", "Alerts at (% of budget)", {
      span: 3,
      placeholder: "Such as 50, 80",
      hint: "Each sends the `budget.threshold` webhook.",
    }),
    decimal("budget.max_usd", "Budget for each member (USD)", {
      span: 3,
      placeholder: "No cap",
      hint: "It counts prices, with the markup.",
    }),
    select("budget.period", "Spending resets", PERIODS, { span: 3, when: hasCap }),
    ...modelFields("Every model"),
    section("Rate limits for each member", rateLimits("rate_limits."), {
      folded: !plan?.rate_limits,
      hint: "With all three blank, your platform's default applies.",
    }),
    toggle("is_default", "Default plan", { hint: "New end users join it unless given another." }),
  ],
  toValues: withModelChoice,
  toBody: withModels,
  removal: "A plan can be deleted only when nobody is on it. Past calls keep their prices.",
};
