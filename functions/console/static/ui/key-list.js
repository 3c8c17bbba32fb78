// The table of API keys, for the keys page and for an end user's own.

import { isOwnKey, keyResource, revokeDialog, rotateDialog } from "../forms/keys.js";
import { isUnrestricted } from "../forms/permissions.js";
import { api, can } from "../lib/api.js";
import { fromNow, plural } from "../lib/format.js";
import { namer } from "../lib/lookups.js";
import { badge, link, mono, muted, tags, titled, toast } from "./parts.js";
import { resourceList } from "./resource.js";
import { column } from "./table.js";

const hasExpired = (key) => key.expires_at && new Date(key.expires_at) <= new Date();

function status(key) {
  if (key.revoked_at) return badge("Revoked", "danger");
  if (hasExpired(key)) return badge("Expired");
  if (!key.is_active) return badge("Off");
  return key.replaced_by ? badge("Rotated", "warning") : badge("Active", "success");
}

export const KEY_COLUMNS = {
  name: column("Name", (key) =>
    titled(
      [key.name ?? "Unnamed", isOwnKey(key) && badge("This tab", "info")],
      mono(`${key.key_prefix}…`),
    ),
  ),
  status: column("Status", status),
  lastUsed: column("Last used", (key) =>
    key.last_used_at ? fromNow(key.last_used_at) : muted("Never"),
  ),
};

const scopesColumn = column("Access", ({ scopes }) =>
  isUnrestricted(scopes) ? "Everything" : tags(scopes, "", 2),
);

const publicColumns = [
  column(
    "Can use",
    (key) =>
      `${plural(key.agent_ids.length, "agent")}, ${plural(key.collection_ids.length, "collection")}`,
  ),
  column("Allowed sites", (key) => tags(key.allowed_origins, "Any", 1)),
];

const PURPOSES = {
  platform: "A platform key is for your own servers.",
  end_user: "An end-user key calls models on one customer's budget and limits.",
  public:
    "A public key is safe in a web page: it reaches only the agents and collections you list.",
};

export function keyList(type, endUserId) {
  const resource = keyResource(type, endUserId);
  const [user, group, endUser] = ["users", "groups", "end-users"].map(namer);
  const owner = (key) =>
    key.user_id ? titled(user(key.user_id), "User") : titled(group(key.group_id), "Group");
  const customer = ({ end_user_id: id }) => link(`#/end-users/${id}`, endUser(id));
  const ownColumns = {
    platform: [column("Owner", owner), scopesColumn],
    end_user: endUserId ? [scopesColumn] : [column("End user", customer), scopesColumn],
    public: publicColumns,
  }[type];

  function moreActions(key, reload) {
    if (!can("api_keys.write") || key.revoked_at) return [];
    const isLive = key.is_active && !hasExpired(key) && !key.replaced_by;
    const flip = async () => {
      await api.patch(`${resource.path}/${key.id}`, { is_active: !key.is_active });
      toast(key.is_active ? "Key switched off." : "Key switched on.");
      reload();
    };
    return [
      isLive && { label: "Rotate", run: () => rotateDialog(key, reload) },
      // A key that switched itself off could not switch itself on again.
      !isOwnKey(key) && { label: key.is_active ? "Switch off" : "Switch on", run: flip },
      { label: "Revoke", danger: true, run: () => revokeDialog(resource.path, key, reload) },
    ];
  }

  return resourceList({
    ...resource,
    title: "API keys",
    query: { type, end_user_id: endUserId },
    prepare: (keys) =>
      Promise.all([
        user.learn(keys.map((key) => key.user_id)),
        group.learn(keys.map((key) => key.group_id)),
        !endUserId && endUser.learn(keys.map((key) => key.end_user_id)),
      ]),
    columns: [
      KEY_COLUMNS.name,
      ...ownColumns,
      KEY_COLUMNS.status,
      KEY_COLUMNS.lastUsed,
      column("Expires", (key) =>
        key.expires_at && !key.revoked_at
          ? fromNow(key.expires_at)
          : muted(key.revoked_at ? "–" : "Never"),
      ),
    ],
    moreActions,
    empty: { icon: "key", title: `No ${resource.noun}s yet`, text: PURPOSES[type] },
  });
}
