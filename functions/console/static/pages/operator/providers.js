import { decimal, select, text, toggle } from "../../ui/fields.js";
import { activeBadge, mono, titled } from "../../ui/parts.js";
import { resourcePage } from "../../ui/resource.js";
import { column } from "../../ui/table.js";

const PROTOCOLS = {
  openai: "OpenAI-compatible",
  anthropic: "Anthropic",
  gemini: "Gemini",
  bedrock: "Amazon Bedrock",
  azure: "Azure OpenAI",
};

export default () =>
  resourcePage({
    title: "Providers",
    text: "Where calls can go. Each platform brings its own key for them.",
    noun: "provider",
    path: "/v1/admin/providers",
    searchText: ({ name, slug, protocol, base_url: url }) => `${name} ${slug} ${protocol} ${url}`,
    order: (a, b) => a.name.localeCompare(b.name),
    columns: [
      column("Name", (provider) => titled(provider.name, mono(provider.slug))),
      column("Protocol", (provider) => PROTOCOLS[provider.protocol]),
      column("Base URL", (provider) => mono(provider.base_url)),
      column("Status", (provider) => activeBadge(provider.is_active)),
    ],
    fields: (provider) => [
      text("slug", "Slug", { required: true, span: 3 }),
      text("name", "Name", { required: Boolean(provider), span: 3 }),
      text("base_url", "Base URL", {
        required: true,
        placeholder: "https://api.openai.com/v1",
        hint: "What the vendor's own SDK takes. Platforms' keys for this provider are sent here.",
      }),
      select("protocol", "Protocol", PROTOCOLS, { span: 3 }),
      decimal("timeout_seconds", "Timeout (seconds)", {
        span: 3,
        placeholder: "Default",
        hint: "How long to wait for an answer to begin.",
      }),
      toggle("responses_api", "Has OpenAI's Responses API", {
        when: ({ protocol }) => protocol === "openai" || protocol === "azure",
        hint: "Calls to `/v1/responses` are then passed through, not translated.",
      }),
      toggle("is_active", "Active", { initial: true }),
    ],
    removal: "It can be deleted only when no model uses it.",
    empty: {
      icon: "plug",
      title: "No providers yet",
      text: "Create one, or load the well-known ones with tollgate catalog.",
    },
  });
