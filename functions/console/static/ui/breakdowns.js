// The overview's rankings: spend by model, by end user and by tag.

import { api, own } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, plural, usd } from "../lib/format.js";
import { ranking } from "./charts.js";
import { icon } from "./icons.js";
import { actionButton, card, lazy, loading, muted, padded, prose } from "./parts.js";

const RANKED = 6;

export const topOf = (group, from) =>
  api.get(own("/usage"), { group_by: group, from, limit: RANKED });

export function exporter(noun, group, from) {
  return actionButton(`Export CSV by ${noun}`, { icon: "download", iconOnly: true }, async () => {
    const rows = await api.all(own("/usage"), { group_by: group, from });
    const { downloadCsv } = await lazy("lib/csv.js");
    downloadCsv(
      `usage-by-${group.replace(":", "-")}`,
      rows.map(({ key, external_id: id, display_name: name, ...totals }) => ({
        [group]: key,
        ...(group === "end_user" && { external_id: id, display_name: name }),
        ...totals,
      })),
    );
  });
}

/** `labelOf(row)` names a row. `control` stands beside the export button. */
export function breakdown(noun, report, from, labelOf, control) {
  const { data, total, group_by: group, is_complete: isComplete } = report;
  const items = data.map((row) => ({
    label: labelOf(row),
    value: row.cost_usd,
    text: usd(row.cost_usd),
    detail:
      row.price_usd > row.cost_usd
        ? `priced at ${usd(row.price_usd)}`
        : plural(row.requests, "request"),
  }));
  const text = total > data.length && `The top ${data.length} of ${count(total)}`;
  const gaps =
    !isComplete && h("small", "Some calls are not yet, or not separately, counted here.");
  return card(
    { title: `Spend by ${noun}`, text, actions: [control, exporter(noun, group, from)] },
    padded(ranking(items), gaps),
  );
}

let lastTag = null;

export function spendByTag(from) {
  const element = loading(async () => {
    // A report on any tag lists the names of them all.
    let report = await topOf(`tag:${lastTag ?? "feature"}`, from);
    const names = report.tags;
    if (!names.length) {
      const text =
        "Send the header `tollgate-tags: feature=search` with a call, to see what each feature, team or environment spends.";
      return card({ title: "Spend by tag" }, padded(muted(prose(text))));
    }
    if (!names.includes(report.group_by.slice(4))) report = await topOf(`tag:${names[0]}`, from);
    const shown = report.group_by.slice(4);
    async function onchange({ target }) {
      lastTag = target.value;
      await element.reload();
      element.querySelector("select")?.focus();
    }
    const options = names.map((name) => h("option", { selected: name === shown }, name));
    const choice = h("select", { "aria-label": "Tag", onchange }, options);
    const control = h(
      "div",
      { class: "field" },
      h("div", { class: "picker" }, choice, icon("down")),
    );
    return breakdown("tag", report, from, ({ key }) => key ?? muted("Without this tag"), control);
  });
  return element;
}
