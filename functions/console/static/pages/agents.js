import { can, own } from "../lib/api.js";
import { plural } from "../lib/format.js";
import { labelOf, modelOptions, optionsOf } from "../lib/lookups.js";
import { copyable, infoDialog } from "../ui/dialogs.js";
import { checklist, decimal, json, number, paragraph, picker, select, text } from "../ui/fields.js";
import { repeated, section } from "../ui/form.js";
import { mono, tags, titled } from "../ui/parts.js";
import { resourcePage } from "../ui/resource.js";
import { column } from "../ui/table.js";

const FOLDED = { folded: true };
const orDefault = (...names) => [["", "Default"], ...names.map((name) => [name, name])];

const SAMPLING = [
  decimal("temperature", "Temperature", { max: 2, span: 2 }),
  decimal("top_p", "Top-p", { max: 1, span: 2 }),
  number("max_completion_tokens", "Output limit (tokens)", { min: 1, span: 2 }),
  select(
    "reasoning_effort",
    "Reasoning effort",
    orDefault("none", "minimal", "low", "medium", "high", "xhigh", "max"),
    { span: 2 },
  ),
  decimal("presence_penalty", "Presence penalty", { min: -2, max: 2, span: 2 }),
  decimal("frequency_penalty", "Frequency penalty", { min: -2, max: 2, span: 2 }),
];

const FUNCTION = [
  text("name", "Function name", { required: true, span: 2 }),
  text("callback_url", "Callback URL", { required: true, span: 4 }),
  text("description", "What it does", { required: true }),
  json("content_format", "Arguments (JSON Schema)", { span: 3 }),
  json("headers", "Headers (JSON)", {
    span: 3,
    hint: "Never shown again. Blank keeps the stored ones.",
  }),
];

async function fields(collections) {
  const apps = await optionsOf("mcp/apps");
  return [
    text("name", "Name", { required: true, span: 3 }),
    text("slug", "Slug", { span: 3, hint: "To call it as `agent:<slug>`." }),
    picker("model", "Model", {
      required: true,
      open: true,
      options: () => modelOptions("chat"),
      placeholder: "Search models",
    }),
    paragraph("system_prompt", "System prompt"),
    checklist("collection_ids", "Collections", collections, { span: 3 }),
    checklist("mcp_app_ids", "MCP apps", apps, { span: 3 }),
    section("Sampling", SAMPLING, FOLDED),
    section(
      "Worker and functions",
      [
        text("worker_url", "Worker URL", {
          hint: "Your server, which may refuse or rewrite each request.",
        }),
        repeated("protocol_functions", "Functions", FUNCTION, { noun: "function" }),
      ],
      FOLDED,
    ),
    section(
      "Retrieval and limits",
      [
        number("top", "Passages to retrieve", { initial: 5, min: 1, required: true, span: 2 }),
        decimal("min_score", "Minimum similarity", {
          initial: 0.2,
          max: 1,
          required: true,
          span: 2,
        }),
        number("max_steps", "Model calls per request", {
          initial: 8,
          min: 1,
          required: true,
          span: 2,
        }),
        decimal("timeout_seconds", "Request timeout (seconds)", {
          initial: 300,
          required: true,
          span: 3,
        }),
        decimal("hook_timeout_seconds", "Worker and function timeout (seconds)", {
          initial: 10,
          required: true,
          span: 3,
        }),
      ],
      FOLDED,
    ),
  ];
}

const toolsOf = ({ protocol_functions: functions, mcp_app_ids: apps, worker_url: worker }) =>
  [
    functions.length && plural(functions.length, "function"),
    apps.length && plural(apps.length, "MCP app"),
    worker && "worker",
  ].filter(Boolean);

export default async function agents() {
  const collections = await optionsOf("collections");
  return resourcePage({
    title: "Agents",
    text: "A model with your prompt, documents and tools, called like any other model.",
    noun: "agent",
    path: own("/agents"),
    permission: "agents.write",
    wide: true,
    columns: [
      column("Name", (agent) =>
        titled(agent.name, mono(agent.slug ? `agent:${agent.slug}` : agent.id)),
      ),
      column("Model", (agent) => agent.model),
      column("Collections", (agent) =>
        tags(agent.collection_ids.map((id) => labelOf(collections, id))),
      ),
      column("Tools", (agent) => tags(toolsOf(agent))),
    ],
    fields: () => fields(collections),
    moreActions: (agent) => [
      can("agents.use") && {
        label: "Try in playground",
        run: () => (location.hash = `#/playground?model=${agent.id}`),
      },
      {
        label: "Show id",
        run: () =>
          infoDialog(
            agent.name,
            "Give this as the model. A public key takes only this form.",
            copyable(agent.id),
          ),
      },
    ],
    removal: "Calls that name it will be refused.",
    empty: {
      icon: "spark",
      title: "No agents yet",
      text: "Keep a prompt and its knowledge on the server, and change them without a release.",
    },
  });
}
