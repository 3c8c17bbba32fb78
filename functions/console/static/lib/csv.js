// CSV that a spreadsheet opens as data.

import { h } from "./dom.js";

// A spreadsheet set to another separator also starts a cell after ";", a tab or a line break.
const FORMULA_START = /(?<=^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

function cell(value) {
  if (value == null) return "";
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return `"${text.replace(FORMULA_START, "'").replaceAll('"', '""')}"`;
}

/** Download rows of like objects, a column a field. */
export function downloadCsv(name, rows) {
  const fields = Object.keys(rows[0]);
  const lines = [fields, ...rows.map((row) => fields.map((field) => row[field]))];
  const text = lines.map((line) => `${line.map(cell).join(",")}\r\n`);
  // Without the byte-order mark, Excel does not read it as UTF-8.
  download(
    `${name}-${new Date().toISOString().slice(0, 10)}.csv`,
    new Blob(["\ufeff", ...text], { type: "text/csv" }),
  );
}

export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
