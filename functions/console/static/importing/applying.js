// Carrying out what a preview showed.

import { importRows } from "./requests.js";

const AT_ONCE = 100;

/** Fills in `outcome` as it goes, so that a failure leaves what was done on record. */
export async function apply(rows, keeper, outcome, onProgress) {
  for (let start = 0; start < rows.length; start += AT_ONCE) {
    const batch = rows.slice(start, start + AT_ONCE);
    const fields = batch.map(({ row, action, ...given }) => given);
    // Again, since a long preview ages, and one who is new by now must be expected too.
    const trial = await importRows(fields, { dry_run: true });
    const fresh = trial.rows.filter(({ action }) => action === "create");
    await keeper.expect(fresh.map((row) => row.external_id));
    const report = await importRows(fields);
    for (const key of report.keys) keeper.add(key.external_id, key.raw_key);

    const refused = new Set(report.errors.map(({ row }) => row));
    const done = trial.rows.filter(({ row }) => !refused.has(row));
    outcome.created += done.filter(({ action }) => action === "create").length;
    outcome.updated += done.filter(({ action }) => action === "update").length;
    outcome.errors.push(
      ...report.errors.map((each) => ({ ...each, row: batch[each.row - 1].row })),
    );
    await keeper.replaceLost();
    const handled = start + batch.length;
    if (!onProgress(handled / rows.length) && handled < rows.length) {
      throw new Error("You stopped the import.");
    }
  }
}
