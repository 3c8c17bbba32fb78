import { endUserResource, setActive } from "../forms/end-users.js";
import { moveDialog } from "../forms/moving.js";
import { planChoices, planName } from "../forms/plans.js";
import { keyKeeper } from "../importing/keys.js";
import { can } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { date, plural, usd } from "../lib/format.js";
import { nameOf } from "../lib/lookups.js";
import { bar } from "../ui/charts.js";
import { select, text } from "../ui/fields.js";
import {
  actionButton,
  activeBadge,
  badge,
  lazy,
  link,
  mono,
  muted,
  notice,
  pageHeader,
  titled,
} from "../ui/parts.js";
import { resourceList } from "../ui/resource.js";
import { selection } from "../ui/selection.js";
import { column } from "../ui/table.js";

const NEARLY_SPENT = 0.8;

function spend({ used_usd: used, max_usd: cap }) {
  if (cap === null) return muted("No budget");
  const tone = (used >= cap && "danger") || (used >= cap * NEARLY_SPENT ? "warning" : "");
  return h(
    "div",
    { class: "spend" },
    h("span", usd(used), muted(` of ${usd(cap)}`)),
    bar(used / cap, tone),
  );
}

const status = ({ is_active: isActive, used_usd: used, max_usd: cap }) =>
  isActive && cap !== null && used >= cap ? badge("At the cap", "danger") : activeBadge(isActive);

const importDialogs = () => lazy("importing/dialog.js");

async function remindOfKeys(element, onChanged) {
  const keeper = await keyKeeper();
  const recover = async () => (await importDialogs()).recoveryDialog(keeper, onChanged);
  const text = `An import ended before the keys of up to ${plural(keeper.owed.size, "new end user")} were saved. `;
  const remedy = actionButton("Get their keys", { class: "link" }, recover);
  element.hidden = !keeper.owed.size;
  fill(element, !element.hidden && notice("warning", text, remedy));
}

export default async function endUsers({ params }) {
  const mayWrite = can("end_users.write");
  const reminder = h("div", { hidden: true });
  // Not the whole page, which would drop a search that is being typed by then.
  const imported = () => (list.reload({ fromStart: true }), remindOfKeys(reminder, imported));
  const [plans] = await Promise.all([planChoices(), mayWrite && remindOfKeys(reminder, imported)]);
  const moved = () => (ticks.clear(), list.reload());
  const ticks =
    mayWrite &&
    plans.length > 0 &&
    selection({
      noun: "end user",
      action: { label: "Move to plan", run: (who) => moveDialog({ ...who, plans, onDone: moved }) },
      allRows: () => list.allRows(),
    });
  const name = column("Name", (endUser) =>
    titled(
      link(`#/end-users/${endUser.id}`, nameOf(endUser)),
      endUser.display_name && mono(endUser.external_id),
    ),
  );
  const list = resourceList({
    ...endUserResource,
    title: "End users",
    params,
    filters: [
      text("q", "Search", { type: "search", placeholder: "The start of a name or external id" }),
      plans.length > 0 && select("plan", "Plan", [["", "Any"], ...plans]),
    ],
    exportAs: "end-users",
    ...(ticks && { prepare: ticks.note, onFiltered: ticks.clear }),
    columns: [
      ticks ? ticks.inColumn(name) : name,
      column("Plan", ({ plan }) => (plan ? planName(plans, plan) : muted("None"))),
      ...(can("budget.read") ? [column("Spent of budget", spend)] : []),
      column("Status", status),
      column("Created", (endUser) => date(endUser.created_at)),
    ],
    moreActions: (endUser, reload) => [
      mayWrite && {
        label: endUser.is_active ? "Deactivate" : "Activate",
        run: () => setActive(endUser, !endUser.is_active, reload),
      },
    ],
    empty: {
      icon: "people",
      title: "No end users yet",
      text: "Import your customers from a spreadsheet, or create them one by one. Each gets a key.",
    },
  });
  const startImport = async () => (await importDialogs()).importDialog(await keyKeeper(), imported);
  const actions = [
    list.exportButton,
    mayWrite && actionButton("Import", { icon: "upload" }, startImport),
    list.createButton,
  ];
  return [
    pageHeader("End users", "Your customers, their plans, and what they have spent.", actions),
    reminder,
    h("div", { class: "card" }, list.content, ticks?.bar),
  ];
}
