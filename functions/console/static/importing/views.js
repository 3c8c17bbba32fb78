// What the import dialog shows of a file, and of what came of it.

import { downloadCsv } from "../lib/csv.js";
import { h } from "../lib/dom.js";
import { count, exactUsd, plural } from "../lib/format.js";
import { badge, button, mono, muted, notice, prose, stat, titled } from "../ui/parts.js";
import { column, numeric, table } from "../ui/table.js";

const MOST_SHOWN = 50;
const ACTIONS = { create: ["New", "success"], update: ["Changed", "info"], none: ["No change"] };

const COLUMNS = [
  column("End user", (row) =>
    titled(row.display_name ?? row.external_id, [mono(row.external_id), ` · row ${row.row}`]),
  ),
  column("Plan", (row) => row.plan ?? muted("None")),
  numeric("Own budget", (row) => (row.max_usd === null ? muted("–") : exactUsd(row.max_usd))),
  column("Result", (row) => badge(...ACTIONS[row.action])),
];

export const figures = (counts) =>
  h(
    "div",
    { class: "stats" },
    Object.entries(counts).map(([label, amount]) => stat(label, count(amount))),
  );

export function refusals(errors, heading) {
  if (!errors.length) return null;
  const item = ({ row, message }) => h("li", h("b", `Row ${row}: `), prose(message));
  const save = () => downloadCsv("rows-not-imported", errors);
  return notice(
    "danger",
    h("strong", heading),
    h("ol", { class: "refusals", tabindex: 0 }, errors.slice(0, MOST_SHOWN).map(item)),
    button(errors.length > MOST_SHOWN ? `Download all ${count(errors.length)}` : "Download list", {
      class: "link",
      onclick: save,
    }),
  );
}

export function previewOf({ rows, errors, warnings }) {
  const having = (action) => rows.filter((row) => row.action === action).length;
  const leftOut = `${plural(errors.length, "row")} will be left out. Mend the file and import it again, now or later.`;
  return [
    figures({
      New: having("create"),
      Changed: having("update"),
      "No change": having("none"),
      "Left out": errors.length,
    }),
    warnings.length > 0 &&
      notice(
        "warning",
        warnings.map((warning) => h("p", prose(warning))),
      ),
    refusals(errors, leftOut),
    rows.length > 0 &&
      h(
        "div",
        { class: "card" },
        table({ label: "Preview", columns: COLUMNS }, rows.slice(0, MOST_SHOWN)),
      ),
    rows.length > MOST_SHOWN && muted(`The first ${MOST_SHOWN} of ${count(rows.length)} rows.`),
  ];
}
