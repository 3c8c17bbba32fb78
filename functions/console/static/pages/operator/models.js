import { api } from "../../lib/api.js";
import { compact, exactUsd } from "../../lib/format.js";
import { labelOf, providerOptions } from "../../lib/lookups.js";
import { decimal, multipliers, number, picker, select, text, toggle } from "../../ui/fields.js";
import { repeated, section } from "../../ui/form.js";
import { badge, muted, tags, titled } from "../../ui/parts.js";
import { resourcePage } from "../../ui/resource.js";
import { column, numeric } from "../../ui/table.js";

const PATH = "/v1/admin/models";

const follow = (model) => api.patch(`${PATH}/${model.id}`, { follows_catalog: true });

const optionalPrice = (name, label, placeholder) =>
  decimal(`${name}_usd_per_mtok`, label, { placeholder, span: 2 });

const MORE_PRICES = [
  optionalPrice("cache_read", "Cache read", "Same as input"),
  optionalPrice("cache_write", "Cache write", "Same as input"),
  optionalPrice("cache_write_1h", "One-hour cache write", "Twice the input"),
  optionalPrice("audio_input", "Audio input", "Same as input"),
  optionalPrice("audio_output", "Audio output", "Same as output"),
  decimal("usd_per_search", "One web search (USD)", { placeholder: "Not offered", span: 2 }),
  multipliers("service_tiers", "Service tiers", {
    placeholder: "flex 0.5\npriority 2",
    hint: "One a line: the tier's name, and what it multiplies token prices by.",
  }),
];

const offerFields = (providers) => [
  picker("provider_id", "Provider", { options: providers, required: true, span: 3 }),
  text("provider_model_id", "Provider's name for the model", { required: true, span: 3 }),
  decimal("input_usd_per_mtok", "Input price", { required: true, span: 2 }),
  decimal("output_usd_per_mtok", "Output price", { required: true, span: 2 }),
  number("priority", "Priority", { initial: 0, span: 2 }),
  toggle("is_enabled", "Send calls to this provider", { initial: true }),
  section("Prices for caching, audio, search and tiers", MORE_PRICES, { folded: true }),
];

/** In the order that they are tried. */
const offersOf = (model) =>
  model.provider_configs
    .filter((offer) => offer.is_enabled)
    .sort((a, b) => a.priority - b.priority);

const price = (name) => (model) =>
  offersOf(model).length ? exactUsd(offersOf(model)[0][name]) : muted("–");

export default async function models() {
  const providers = await providerOptions();
  const providersOf = (model) =>
    offersOf(model).map((offer) => labelOf(providers, offer.provider_id));
  return resourcePage({
    title: "Models and prices",
    text: "Prices are in dollars per million tokens, at the provider that is tried first.",
    noun: "model",
    path: PATH,
    wide: true,
    exportAs: "models",
    rowName: (model) => model.slug,
    searchText: (model) => [model.slug, model.name, model.kind, ...providersOf(model)].join(" "),
    order: (a, b) => a.slug.localeCompare(b.slug),
    columns: [
      column("Model", ({ slug, name, kind }) =>
        titled([slug, kind === "embedding" && badge("Embedding")], name !== slug && name),
      ),
      column("Providers", (model) => tags(providersOf(model), "None enabled", 2)),
      numeric("Input", price("input_usd_per_mtok")),
      numeric("Output", price("output_usd_per_mtok")),
      numeric("Output limit", ({ max_output_tokens: most }) => (most ? compact(most) : muted("–"))),
      column("Prices set by", (model) =>
        model.follows_catalog ? muted("The catalog") : "An operator",
      ),
    ],
    fields: (model) => [
      text("slug", "Slug", { required: true, span: 3, hint: "What callers give as `model`." }),
      text("name", "Name", { required: Boolean(model), span: 3 }),
      select("kind", "Kind", { chat: "Chat", embedding: "Embedding" }, { span: 3 }),
      text("retires_on", "Retirement date", {
        type: "date",
        span: 3,
        hint: "It is not listed from then on.",
      }),
      number("context_window", "Context window", {
        min: 1,
        span: 2,
        hint: "The most tokens that it reads in one call.",
      }),
      number("max_output_tokens", "Output limit", {
        min: 1,
        span: 2,
        hint: "The most tokens in one answer.",
      }),
      number("max_image_tokens", "Image limit", {
        min: 1,
        span: 2,
        hint: "The most tokens that one image counts as.",
      }),
      repeated("provider_configs", "Providers", offerFields(providers), {
        noun: "provider",
        least: 1,
        hint: `Prices are in dollars per million tokens. The lowest priority is tried first.${
          model?.follows_catalog
            ? " After a change here, `tollgate catalog` leaves this model alone."
            : ""
        }`,
      }),
    ],
    moreActions: (model, reload) => [
      !model.follows_catalog && {
        label: "Let the catalog update it",
        run: () => follow(model).then(reload),
      },
    ],
    removal: "Calls and agents that name it will be refused.",
    empty: {
      icon: "spark",
      title: "No models yet",
      text: "Create one, or load the well-known ones with tollgate catalog.",
    },
  });
}
