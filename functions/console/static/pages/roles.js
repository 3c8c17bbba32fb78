import { permissionGrid } from "../forms/permissions.js";
import { own } from "../lib/api.js";
import { plural } from "../lib/format.js";
import { infoDialog } from "../ui/dialogs.js";
import { text } from "../ui/fields.js";
import { badge, button, tags, titled } from "../ui/parts.js";
import { resourcePage } from "../ui/resource.js";
import { column } from "../ui/table.js";

function summary({ name, permissions }) {
  const onclick = () => infoDialog(`Permissions of ${name}`, tags(permissions, "None", Infinity));
  return button(plural(permissions.length, "permission"), { class: "link", onclick });
}

export default () =>
  resourcePage({
    title: "Roles",
    text: "Sets of permissions, to give to users and groups.",
    noun: "role",
    path: own("/roles"),
    permission: "roles.write",
    wide: true,
    columns: [
      column("Name", (role) => titled([role.name, role.built_in && badge("Built in")])),
      column("Permissions", summary),
      column("Including", (role) => tags(role.permissions)),
    ],
    fields: () => [
      text("name", "Name", { required: true }),
      permissionGrid("permissions", "Permissions"),
    ],
    isFixed: (role) => role.built_in,
    removal: "Its users and groups lose its permissions at once.",
    empty: { icon: "shield", title: "No roles that you can see" },
  });
