import { own } from "../lib/api.js";
import { labelOf, optionsOf } from "../lib/lookups.js";
import { checklist, text, toggle } from "../ui/fields.js";
import { activeBadge, tags, titled } from "../ui/parts.js";
import { resourcePage } from "../ui/resource.js";
import { column } from "../ui/table.js";

export default async function users() {
  const [roles, groups] = await Promise.all([optionsOf("roles"), optionsOf("groups")]);
  return resourcePage({
    title: "Users",
    text: "The people who run your platform. Bind a key to one, and it holds their rights.",
    noun: "user",
    path: own("/users"),
    permission: "users.write",
    columns: [
      column("Name", (user) => titled(user.name, user.external_id)),
      column("Roles", (user) => tags(user.role_ids.map((id) => labelOf(roles, id)))),
      column("Groups", (user) => tags(user.group_ids.map((id) => labelOf(groups, id)))),
      column("Status", (user) => activeBadge(user.is_active)),
    ],
    fields: () => [
      text("name", "Name", { required: true }),
      text("external_id", "External id", {
        hint: "For single sign-on: their id at your identity provider, which its tokens give as `sub`.",
      }),
      checklist("role_ids", "Roles", roles, { span: 3 }),
      checklist("group_ids", "Groups", groups, { span: 3 }),
      toggle("is_active", "Active", {
        initial: true,
        hint: "Switching them off stops their keys at once.",
      }),
    ],
    removal: "Keys that are bound to them stop at once.",
    empty: {
      icon: "person",
      title: "No users yet",
      text: "Add your teammates, so that each has a key and rights of their own.",
    },
  });
}
