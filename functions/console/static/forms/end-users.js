// An end user's own record.

import { api, can, own } from "../lib/api.js";
import { nameOf, recordsOf } from "../lib/lookups.js";
import { json, select, text, toggle } from "../ui/fields.js";
import { toast } from "../ui/parts.js";
import { showNewKey } from "./keys.js";
import { modelFields, withModelChoice, withModels } from "./plans.js";
import { unbilledWarning } from "./unbilled.js";

const PATH = own("/end-users");

export async function setActive(endUser, isActive, onChanged) {
  await api.patch(`${PATH}/${endUser.id}`, { is_active: isActive });
  toast(`${nameOf(endUser)} is ${isActive ? "active again" : "deactivated"}.`);
  onChanged();
}

async function planField(endUser) {
  const plans = (await recordsOf("plans")).toReversed();
  const choices = plans.map(({ slug, name }) => [slug, name]);
  // Or saving would take them off a plan that this key cannot see.
  if (endUser?.plan && !plans.some(({ slug }) => slug === endUser.plan)) {
    choices.push([endUser.plan, endUser.plan]);
  }
  return (
    choices.length > 0 &&
    select("plan", "Plan", [["", "No plan"], ...choices], {
      initial: endUser ? null : plans.find((plan) => plan.is_default)?.slug,
      hint: endUser && can("budget.read") && "What they have spent in this period is kept.",
    })
  );
}

export const endUserResource = {
  noun: "end user",
  path: PATH,
  permission: "end_users.write",
  fields: async (endUser) => [
    text("external_id", "External id", {
      required: true,
      hint: `Your own id for them.${endUser ? "" : " A known one gets a fresh key, and nothing else changes."}`,
    }),
    text("display_name", "Display name"),
    await planField(endUser),
    ...modelFields("Whatever their plan allows"),
    json("metadata", "Metadata", { blank: {}, placeholder: '{"region": "eu"}' }),
    endUser &&
      toggle("is_active", "Active", { hint: "Switching them off stops their keys at once." }),
  ],
  toValues: withModelChoice,
  toBody: withModels,
  // Left out, it would mean the default plan.
  sentBlank: ["plan"],
  onCreated: (endUser) => showNewKey(endUser.api_key, "The end user's key"),
  removal: "Their keys stop at once, and their budget, limits and connections are erased.",
  beforeRemoval: async (endUser, onChanged) => ({
    warning: await unbilledWarning(
      endUser.id,
      `Statements will still show it, marked as deleted.${endUser.is_active ? " Deactivating stops their keys too, and keeps everything." : ""}`,
    ),
    alternative: endUser.is_active && {
      label: "Deactivate instead",
      run: () => setActive(endUser, false, onChanged),
    },
  }),
};
