// Ticking rows of a list, across its pages.

import { fill, h } from "../lib/dom.js";
import { count, plural } from "../lib/format.js";
import { nameOf } from "../lib/lookups.js";
import { button } from "./parts.js";

/** `action` is `{label, run({total, chosen})}`. `allRows()` reads all that match the filters. */
export function selection({ noun, action, allRows }) {
  const ticked = new Map();
  const bar = h("div", { class: "selection", hidden: true });
  let [isAll, shown, listed] = [false, [], {}];
  const boxes = new Map();

  const has = (row) => isAll || ticked.has(row.id);
  const matching = () =>
    listed.total_is_exact === false ? `all matching ${noun}s` : `all ${plural(listed.total, noun)}`;

  function set(rows, isTicked) {
    // Unticking one of "all" leaves the rest of this page.
    if (isAll) shown.forEach((row) => ticked.set(row.id, row));
    isAll = false;
    rows.forEach((row) => (isTicked ? ticked.set(row.id, row) : ticked.delete(row.id)));
    draw();
  }

  function clear() {
    ticked.clear();
    isAll = false;
    draw();
  }

  function draw() {
    for (const [box, rows] of boxes) {
      box.checked = rows.every(has);
      box.indeterminate = !box.checked && rows.some(has);
    }
    const chosen = async () => (isAll ? (await allRows()).rows : [...ticked.values()]);
    const run = () => action.run({ total: isAll ? matching() : plural(ticked.size, noun), chosen });
    const takeAll = () => ((isAll = true), draw(), bar.lastElementChild.focus());
    bar.hidden = !isAll && !ticked.size;
    fill(
      bar,
      h("strong", { role: "status" }, `Selected ${isAll ? matching() : count(ticked.size)}`),
      !isAll &&
        listed.total > ticked.size &&
        button(`Select ${matching()}`, { class: "link", onclick: takeAll }),
      button("Clear", { class: "link", onclick: clear }),
      button(action.label, { kind: "primary", onclick: run }),
    );
  }

  function tickable(label, rows, content) {
    const box = h("input", {
      type: "checkbox",
      "aria-label": label,
      checked: rows.every(has),
      onchange: () => set(rows, box.checked),
    });
    boxes.set(box, rows);
    return h("div", { class: "tickable" }, box, content);
  }

  return {
    bar,
    clear,
    /** Call it with each page of the list, before that is drawn. */
    note(rows, reply) {
      [shown, listed] = [rows, reply];
      boxes.clear();
      draw();
    },
    /** The column, with a box before its title and before each cell. */
    inColumn: (column) => ({
      ...column,
      head: (rows) => tickable("Select this page", rows, column.title),
      cell: (row) => tickable(`Select ${nameOf(row)}`, [row], column.cell(row)),
    }),
  };
}
