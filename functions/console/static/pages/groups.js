import { own } from "../lib/api.js";
import { date } from "../lib/format.js";
import { labelOf, optionsOf } from "../lib/lookups.js";
import { checklist, text } from "../ui/fields.js";
import { badge, tags, titled } from "../ui/parts.js";
import { resourcePage } from "../ui/resource.js";
import { column } from "../ui/table.js";

export default async function groups() {
  const roles = await optionsOf("roles");
  return resourcePage({
    title: "Groups",
    text: "Teams and services. A group's users and keys hold its roles.",
    noun: "group",
    path: own("/groups"),
    permission: "groups.write",
    columns: [
      column("Name", (group) => titled([group.name, group.built_in && badge("Built in")])),
      column("Roles", (group) => tags(group.role_ids.map((id) => labelOf(roles, id)))),
      column("Created", (group) => date(group.created_at)),
    ],
    fields: () => [text("name", "Name", { required: true }), checklist("role_ids", "Roles", roles)],
    isFixed: (group) => group.built_in,
    removal: "Keys that are bound to it stop at once, and its users lose its roles.",
    empty: { icon: "people", title: "No groups that you can see" },
  });
}
