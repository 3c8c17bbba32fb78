// Issuing, changing, rotating and revoking API keys.

import { BASE_URL, api, own, session, signIn, signOut } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { DAY_MS } from "../lib/format.js";
import { asOption, endUserChoices, nameOf, optionsOf, recordsOf } from "../lib/lookups.js";
import { confirmDialog, formDialog, secretDialog } from "../ui/dialogs.js";
import { checklist, lines, picker, rateLimits, select, text } from "../ui/fields.js";
import { section } from "../ui/form.js";
import { notice, refresh, toast } from "../ui/parts.js";
import { scopeFields, scopeValues, scopesFrom } from "./permissions.js";

const KEY_NOUNS = {
  platform: "platform key",
  end_user: "end-user key",
  public: "public key",
};

const LIFETIMES = [
  ["-1", "Never"],
  ["1", "In 1 day"],
  ["7", "In 7 days"],
  ["30", "In 30 days"],
  ["90", "In 90 days"],
  ["365", "In a year"],
];
const GRACE_SECONDS = { 0: "At once", 3600: "In an hour", 86400: "In a day", 604800: "In a week" };

export const isOwnKey = (key) => key.key_prefix === session.keyPrefix;

export function showNewKey(key, title = "Your new key") {
  const use = key.type === "admin" ? `\`${BASE_URL}/v1/admin\`` : `the base URL \`${BASE_URL}/v1\``;
  return secretDialog({ title, secret: key.raw_key, text: `Send it as a bearer token to ${use}.` });
}

/** Keys of one type, as a resource. With `endUserId`, they are that end user's. */
export function keyResource(type, endUserId) {
  const ownFields = {
    platform: platformKeyFields,
    end_user: endUserKeyFields,
    public: publicKeyFields,
  }[type];
  return {
    noun: KEY_NOUNS[type],
    path: own("/api-keys"),
    permission: "api_keys.write",
    wide: true,
    fields: async (key) => [
      text("name", "Name", { placeholder: "Such as the service that will use it", span: 4 }),
      select("duration", "Expires", key ? [["", "No change"], ...LIFETIMES] : LIFETIMES, {
        span: 2,
      }),
      ...(await ownFields(key, endUserId)),
    ],
    toValues: (key) => ({ ...key, scopes: null, ...scopeValues(key.scopes), owner: ownerOf(key) }),
    toBody({ duration, owner, access, permissions, scopes, ...rest }, key) {
      const [ownerField, ownerId] = owner?.split("=") ?? [];
      return {
        ...rest,
        ...(!key && { type, ...(endUserId && { end_user_id: endUserId }) }),
        ...(owner && { [ownerField]: ownerId }),
        ...(access && { scopes: scopesFrom({ access, permissions, scopes }) }),
        ...(duration &&
          (key ? { expires_at: endIn(Number(duration)) } : { duration: Number(duration) })),
      };
    },
    onCreated: (key) => showNewKey(key),
    isFixed: (key) => Boolean(key.revoked_at),
  };
}

const endIn = (days) => (days < 0 ? null : new Date(Date.now() + days * DAY_MS).toISOString());

const ownerOf = ({ user_id: user, group_id: group }) =>
  user ? `user_id=${user}` : `group_id=${group}`;

async function platformKeyFields() {
  const [users, groups] = await Promise.all([optionsOf("users"), optionsOf("groups")]);
  const owner = (name, detail) => (option) => ({
    ...option,
    value: `${name}=${option.value}`,
    detail,
  });
  const options = [
    ...groups.map(owner("group_id", "Group")),
    ...users.map(owner("user_id", "User")),
  ];
  const hint = "The key can never do more than this user or group.";
  const placeholder = "The same as mine";
  return [
    options.length > 0 && picker("owner", "Owner", { options, hint, placeholder }),
    ...scopeFields("platform"),
  ];
}

function endUserKeyFields(key, endUserId) {
  const endUser = picker("end_user_id", "End user", { required: true, ...endUserChoices() });
  return [!key && !endUserId && endUser, ...scopeFields("end_user")];
}

async function publicKeyFields() {
  const [agents, collections] = await Promise.all([recordsOf("agents"), optionsOf("collections")]);
  const limits = { folded: true, hint: "What is left blank keeps its default." };

  // Or the agent would answer visitors without its documents.
  function tickItsCollections({ target }) {
    const agent = target.checked && agents.find(({ id }) => id === target.value);
    for (const box of target.form.querySelectorAll("[type=checkbox]")) {
      if (agent && agent.collection_ids.includes(box.value)) box.checked = true;
    }
  }

  return [
    checklist("agent_ids", "Agents it can chat with", agents.map(asOption), {
      span: 3,
      onchange: tickItsCollections,
    }),
    checklist("collection_ids", "Collections it can search", collections, {
      span: 3,
      hint: "With this key, an agent knows only those ticked here. Visitors can read them whole.",
    }),
    lines("allowed_origins", "Allowed origins", {
      placeholder: "https://example.com",
      hint: "One a line. With none, it works on any page.",
    }),
    section("Limits for the whole key", rateLimits("rate_limits."), limits),
    section("Limits for each visitor's IP address", rateLimits("rate_limits.per_address."), limits),
  ];
}

export function rotateDialog(key, onChanged) {
  const aside = isOwnKey(key) && " This tab will move to the new key.";
  formDialog({
    title: `Rotate ${nameOf(key)}`,
    intro: h("p", "The new key has the same owner, scopes and expiry.", aside),
    fields: [select("grace", "The old key stops working", GRACE_SECONDS)],
    submitLabel: "Rotate key",
    onSubmit: ({ grace }) =>
      api.post(own(`/api-keys/${key.id}/rotate`), { grace_seconds: Number(grace) }),
    async onDone(successor) {
      const wasOwn = isOwnKey(key);
      await Promise.all([showNewKey(successor), wasOwn && signIn(successor.raw_key)]);
      wasOwn ? refresh() : onChanged();
    },
  });
}

const ownKeyWarning = (key) =>
  isOwnKey(key) &&
  notice("warning", "You are signed in with this key. Make sure that you have another.");

export function revokeDialog(path, key, onChanged) {
  confirmDialog({
    title: `Revoke ${nameOf(key)}?`,
    intro: [ownKeyWarning(key), h("p", "Its very next request is refused. This cannot be undone.")],
    submitLabel: "Revoke key",
    onSubmit: () => api.delete(`${path}/${key.id}`),
    onDone() {
      if (isOwnKey(key)) return signOut("You revoked the key that you were signed in with.");
      toast("Key revoked.");
      return onChanged();
    },
  });
}
