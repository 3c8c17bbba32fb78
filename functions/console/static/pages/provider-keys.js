import {
  afterAdding,
  providerKeyResource,
  showExternalId,
  testProviderKey,
} from "../forms/provider-keys.js";
import { api, can } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { date } from "../lib/format.js";
import { providerOptions } from "../lib/lookups.js";
import { actionButton, activeBadge, badge, mono, muted, titled, toast } from "../ui/parts.js";
import { resourcePage } from "../ui/resource.js";
import { column } from "../ui/table.js";

function credential({ role_arn: role, last_four: ending }) {
  if (role) return titled("IAM role", mono(role));
  return ending ? mono(`••••${ending}`) : muted("Hidden");
}

export default async function providerKeys() {
  const providers = await providerOptions();
  const mayWrite = can("llm_configs.write");
  const providerOf = (config) =>
    providers.find(({ value }) => value === config.provider_id)?.label ?? "Provider not in service";
  const verdicts = new Map();
  const verdictOf = ({ id }) => verdicts.get(id) ?? verdicts.set(id, h("span")).get(id);

  async function test(config) {
    const { ok, message } = await testProviderKey(config);
    fill(verdictOf(config), ok ? badge("Works", "success") : badge("Failed", "danger")).title =
      message;
  }

  async function makeDefault(config, reload) {
    await api.patch(`${providerKeyResource.path}/${config.id}`, { is_default: true });
    toast("It is now the default.");
    reload();
  }

  const check = (config) =>
    h(
      "div",
      { class: "actions" },
      actionButton("Test", { kind: "small" }, () => test(config)),
      verdictOf(config),
    );
  return resourcePage({
    ...providerKeyResource,
    title: "Provider keys",
    text: "Your own keys at model providers. A model can be called once its provider has one.",
    rowName: (config) => config.name ?? providerOf(config),
    columns: [
      column("Name", (config) =>
        titled(
          [config.name ?? providerOf(config), config.is_default && badge("Default", "info")],
          config.name && providerOf(config),
        ),
      ),
      column("Key", credential),
      column("Status", (config) => activeBadge(config.is_active)),
      column("Added", (config) => date(config.created_at)),
      ...(mayWrite ? [column("Check", check)] : []),
    ],
    onCreated: afterAdding(test),
    moreActions: (config, reload) => [
      config.role_arn && { label: "Show external id", run: () => showExternalId(config) },
      mayWrite &&
        !config.is_default && { label: "Make default", run: () => makeDefault(config, reload) },
    ],
    empty: {
      icon: "plug",
      title: "No provider keys yet",
      text: "Add one to start calling that provider's models.",
    },
  });
}
