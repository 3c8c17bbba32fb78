// Moving many end users to a plan.

import { importRows } from "../importing/requests.js";
import { h } from "../lib/dom.js";
import { count, plural } from "../lib/format.js";
import { formDialog } from "../ui/dialogs.js";
import { select } from "../ui/fields.js";
import { toast } from "../ui/parts.js";
import { planName } from "./plans.js";

const AT_ONCE = 200;

/** An import would create anyone who has been deleted since the list was read, so it asks first. */
async function move(externalIds, plan) {
  const rowsOf = (ids) => ids.map((id) => ({ external_id: id, plan }));
  const trial = await importRows(rowsOf(externalIds), { dry_run: true });
  const moving = trial.rows.filter((row) => row.action === "update").map((row) => row.external_id);
  const done = moving.length ? await importRows(rowsOf(moving)) : { errors: [] };
  const [problem] = [...trial.errors, ...done.errors];
  if (problem) throw new Error(`Not everyone was moved. ${problem.message}`);
  return trial.rows.filter((row) => row.action !== "create").length;
}

/** `chosen()` resolves to the `total` end users. */
export function moveDialog({ total, chosen, plans, onDone }) {
  const progress = h("p", { class: "muted", role: "status" });
  async function onSubmit({ plan }) {
    const ids = (await chosen()).map((endUser) => endUser.external_id);
    let moved = 0;
    for (let start = 0; start < ids.length; start += AT_ONCE) {
      progress.textContent = `Moved ${count(start)} of ${count(ids.length)}…`;
      moved += await move(ids.slice(start, start + AT_ONCE), plan);
    }
    return `${plural(moved, "end user")} now on ${planName(plans, plan)}.`;
  }
  const about =
    "The plan binds their next call. What they have spent in this period is kept, and so is any budget or limit of their own.";
  formDialog({
    title: `Move ${total} to a plan`,
    intro: [h("p", about), progress],
    fields: [select("plan", "Plan", plans)],
    submitLabel: "Move",
    onSubmit,
    onDone(message) {
      toast(message);
      onDone();
    },
  });
}
