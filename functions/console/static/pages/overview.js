import { api, can, own, queryString } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { DAY_MS, compact, count, day, ledgerUsd, percent, plural, usd } from "../lib/format.js";
import { shortId } from "../lib/lookups.js";
import { breakdown, exporter, spendByTag, topOf } from "../ui/breakdowns.js";
import { dayChart } from "../ui/charts.js";
import { firstRun } from "../ui/first-run.js";
import {
  card,
  emptyState,
  facts,
  lazy,
  link,
  loading,
  muted,
  padded,
  pageHeader,
  prose,
  segmented,
  stat,
} from "../ui/parts.js";

const RANGES = { 7: "7 days", 30: "30 days", 90: "90 days" };
const NOTHING = {
  requests: 0,
  errors: 0,
  prompt_tokens: 0,
  completion_tokens: 0,
  total_tokens: 0,
  cost_usd: 0,
};
const MEASURES = {
  cost_usd: { label: "Spend", format: usd, leastStep: 1e-6 },
  requests: { label: "Requests", format: compact, leastStep: 1 },
  total_tokens: { label: "Tokens", format: compact, leastStep: 1 },
};

export default async function overview({ params }) {
  let length = Object.hasOwn(RANGES, params.days) ? params.days : "30";
  const wallet = can("wallet.read") ? api.get(own("/wallet")).catch(() => null) : null;
  const usage =
    can("usage.read") &&
    loading(() => report(Number(length), wallet), h("div", { class: "stack" }));
  const range = segmented("Period", RANGES, length, (chosen) => {
    length = chosen;
    history.replaceState(null, "", `#/overview?days=${chosen}`);
    usage.reload();
  });
  return [
    pageHeader("Overview", "What your platform spends, and on what.", usage && range),
    // The checklist is a courtesy: the report says what is wrong if the API is failing.
    await firstRun(wallet).catch(() => null),
    usage || withoutUsage(),
  ];
}

function withoutUsage() {
  const text = prose(
    "That takes the permission `usage.read`. The menu lists the pages that you can open.",
  );
  return h(
    "div",
    { class: "card" },
    emptyState({ icon: "lock", title: "You cannot see spend", text }),
  );
}

async function report(length, wallet) {
  const dates = Array.from({ length }, (_, index) =>
    new Date(Date.now() - (length - 1 - index) * DAY_MS).toISOString().slice(0, 10),
  );
  const [from] = dates;
  const [byDay, byModel, byEndUser, funds] = await Promise.all([
    api.get(own("/usage"), { group_by: "day", from, limit: length }),
    topOf("model", from),
    topOf("end_user", from),
    wallet,
  ]);
  if (!byDay.totals.requests) {
    const text = "Spend shows here as soon as a call is made.";
    const empty = emptyState({ icon: "chart", title: `No calls in the last ${length} days`, text });
    return [stats(byDay, funds), h("div", { class: "card" }, empty)];
  }
  const logLink = (filter, text) =>
    can("logs.read") ? link(`#/usage-log?${queryString(filter)}`, text) : text;
  return [
    stats(byDay, funds),
    overTime(dates.map((key) => byDay.data.find((row) => row.key === key) ?? { key, ...NOTHING })),
    h(
      "div",
      { class: "halves" },
      breakdown("model", byModel, from, ({ key }) => logLink({ model: key }, key)),
      breakdown("end user", byEndUser, from, ({ key, display_name: name, external_id: id }) =>
        key ? logLink({ end_user_id: key }, name ?? id ?? shortId(key)) : muted("Your own calls"),
      ),
    ),
    spendByTag(from),
  ];
}

function stats({ totals, data: activeDays }, wallet) {
  // From the first call on: a platform that began yesterday did not spend nothing for a month.
  const firstDay = new Date(activeDays.at(-1)?.key ?? Date.now());
  const daily = totals.cost_usd / Math.max(1, Math.ceil((Date.now() - firstDay) / DAY_MS));
  const daysLeft = wallet?.balance > 0 && totals.cost_usd > 0 && Math.floor(wallet.balance / daily);
  const outlook =
    daysLeft !== false && daysLeft < 365
      ? `Lasts about ${plural(daysLeft, "day")}`
      : link("#/wallet", "Open wallet");
  return h(
    "div",
    { class: "stats" },
    stat("Spend", usd(totals.cost_usd), `${usd(daily)} a day`),
    totals.price_usd > totals.cost_usd &&
      stat(
        "With markup",
        usd(totals.price_usd),
        `${usd(totals.price_usd - totals.cost_usd)} margin`,
      ),
    stat(
      "Requests",
      count(totals.requests),
      totals.errors ? `${percent(totals.errors / totals.requests)} failed` : "None failed",
    ),
    stat(
      "Tokens",
      compact(totals.total_tokens),
      `${compact(totals.prompt_tokens)} in, ${compact(totals.completion_tokens)} out`,
    ),
    wallet && stat("Wallet", usd(wallet.balance), outlook),
  );
}

function overTime(days) {
  const body = h("div");
  const describe = (row) =>
    facts({
      Spend: usd(row.cost_usd),
      Requests: count(row.requests),
      Tokens: compact(row.total_tokens),
    });

  function chart(name) {
    const measure = MEASURES[name];
    const label = `${measure.label} by day`;
    return padded(dayChart({ ...measure, label, days, describe, valueOf: (row) => row[name] }));
  }

  const show = (view) => fill(body, view === "table" ? loading(() => dayTable(days)) : chart(view));
  const views = Object.fromEntries(
    Object.entries(MEASURES).map(([name, { label }]) => [name, label]),
  );
  const actions = [
    segmented("Show", { ...views, table: "Table" }, "cost_usd", show),
    exporter("day", "day", days[0].key),
  ];
  return card({ title: "Usage by day", text: "Days are in UTC.", actions }, show("cost_usd"));
}

async function dayTable(days) {
  const { column, numeric, table } = await lazy("ui/table.js");
  const columns = [
    column("Day", (row) => day(row.key)),
    numeric("Requests", (row) => count(row.requests)),
    numeric("Failed", (row) => count(row.errors)),
    numeric("Tokens", (row) => count(row.total_tokens)),
    numeric("Spend", (row) => ledgerUsd(row.cost_usd)),
  ];
  return table({ label: "Usage by day", columns }, days.toReversed());
}
