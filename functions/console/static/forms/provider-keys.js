// Adding, changing and testing a platform's keys at providers.

import { api, own } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { providerOptions } from "../lib/lookups.js";
import { copyable, infoDialog } from "../ui/dialogs.js";
import { picker, secret, select, text, toggle } from "../ui/fields.js";
import { prose, toast, toastError } from "../ui/parts.js";

const STORED = "Stored encrypted, and never shown again.";
const WAYS_IN = { key: "An API key", role: "An IAM role (Amazon Bedrock only)" };

/** Asks the provider whether the key works, and tells the answer. */
export async function testProviderKey(config) {
  const check = await api.post(own(`/llm-configs/${config.id}/test`));
  toast(prose(check.message), check.ok ? "success" : "danger");
  return check;
}

export const showExternalId = (config) =>
  infoDialog(
    "The role's external id",
    h(
      "p",
      prose(
        `In the trust policy of \`${config.role_arn}\`, require this as \`sts:ExternalId\`. Then test the role.`,
      ),
    ),
    copyable(config.external_id),
  );

async function providerField() {
  const options = await providerOptions();
  const hint = !options.length && "There are none yet. The gateway's operator adds providers.";
  const placeholder = "Search providers";
  return picker("provider_id", "Provider", { options, hint, required: true, placeholder });
}

async function fields(config) {
  const keepsKey = config && !config.role_arn;
  return [
    !config && (await providerField()),
    text("name", "Name", { placeholder: "Such as Production", hint: "To tell your keys apart." }),
    select("way_in", "Authenticate with", WAYS_IN),
    secret("api_key", config ? "New API key" : "API key", {
      when: (values) => values.way_in === "key",
      required: !keepsKey,
      placeholder: keepsKey && "Unchanged",
      hint: STORED,
    }),
    text("role_arn", "Role ARN", {
      when: (values) => values.way_in === "role",
      required: true,
      placeholder: "arn:aws:iam::123456789012:role/tollgate-bedrock-acme",
      hint: "Once it is saved, you get the external id for the role's trust policy.",
    }),
    toggle("is_default", "Default", { hint: "Try it before your other keys at this provider." }),
    config && toggle("is_active", "Active"),
  ];
}

export const providerKeyResource = {
  noun: "provider key",
  verb: "Add",
  path: own("/llm-configs"),
  permission: "llm_configs.write",
  fields,
  toValues: (config) => ({ ...config, way_in: config.role_arn ? "role" : "key" }),
  toBody: ({ way_in: _, api_key: key, ...rest }) => ({ ...rest, ...(key && { api_key: key }) }),
  onEdited: (config, old) => config.role_arn && !old.role_arn && showExternalId(config),
  removal: "Calls stop using it at once. It stays valid at the provider.",
};

/** For `onCreated`. A role cannot work before its trust policy has the external id. */
export const afterAdding = (test) => (config) =>
  config.role_arn ? showExternalId(config) : void test(config).catch(toastError);
