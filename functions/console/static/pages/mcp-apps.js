import { own } from "../lib/api.js";
import { copyable, infoDialog } from "../ui/dialogs.js";
import { json, lines, secret, select, text, toggle } from "../ui/fields.js";
import { section, withoutBlanks } from "../ui/form.js";
import { activeBadge, mono, titled } from "../ui/parts.js";
import { resourcePage } from "../ui/resource.js";
import { column } from "../ui/table.js";

const WAYS_IN = { none: "None", headers: "Fixed headers", oauth: "OAuth, for each end user" };

const wayIn = (app) => (app.oauth && "oauth") || (app.header_names.length ? "headers" : "none");

const fields = (app) => [
  text("slug", "Slug", { required: true, span: 3, hint: "Its tools are named `<slug>__<tool>`." }),
  text("name", "Name", { required: Boolean(app), span: 3 }),
  text("server_url", "Server URL", { required: true, placeholder: "https://example.com/mcp" }),
  select("way_in", "Authentication", WAYS_IN),
  json("headers", "Headers (JSON)", {
    when: (values) => values.way_in === "headers",
    required: !app?.header_names.length,
    placeholder: '{"Authorization": "Bearer …"}',
    hint: `Never shown again.${app?.header_names.length ? ` Blank keeps ${app.header_names.join(", ")}.` : ""}`,
  }),
  section(
    "OAuth client",
    [
      text("oauth.client_id", "Client id", { span: 3 }),
      secret("oauth.client_secret", "Client secret", {
        span: 3,
        placeholder: app?.oauth?.has_client_secret && "Unchanged",
      }),
      text("oauth.authorization_url", "Authorization URL", { span: 3 }),
      text("oauth.token_url", "Token URL", { span: 3 }),
      lines("oauth.scopes", "Scopes", { span: 3, hint: "One a line." }),
      text("oauth.platform_base_url", "Your site's URL", {
        span: 3,
        hint: "After consenting, end users return to `/mcp/oauth-callback` there.",
      }),
    ],
    {
      when: (values) => values.way_in === "oauth",
      hint: "Left blank, the endpoints are discovered and a client is registered.",
    },
  ),
  toggle("is_active", "Active", { initial: true }),
];

function toBody({ way_in: way, headers, oauth, ...rest }, app) {
  if (way === "none") return { ...rest, headers: null, oauth: null };
  if (way === "headers") return { ...rest, ...(headers && { headers }), oauth: null };
  const { scopes, ...client } = withoutBlanks(oauth);
  // Stored settings are merged with these, so one that was emptied has to be sent.
  const emptied = app?.oauth && { scopes, platform_base_url: oauth.platform_base_url };
  return {
    ...rest,
    headers: null,
    oauth: { ...client, ...(scopes.length && { scopes }), ...emptied },
  };
}

const showRedirect = (app) =>
  infoDialog(
    "Redirect URI",
    "Register it with the app's authorization server.",
    copyable(app.oauth.redirect_uri),
  );

export default () =>
  resourcePage({
    title: "MCP apps",
    text: "MCP servers whose tools your agents and end users reach through the gateway.",
    noun: "MCP app",
    verb: "Add",
    path: own("/mcp/apps"),
    permission: "mcp_apps.write",
    wide: true,
    columns: [
      column("Name", (app) => titled(app.name, mono(app.slug))),
      column("Server", (app) => app.server_url),
      column("Authentication", (app) => WAYS_IN[wayIn(app)]),
      column("Status", (app) => activeBadge(app.is_active)),
    ],
    fields,
    toValues: (app) => ({ ...app, way_in: wayIn(app) }),
    toBody,
    sentWith: { server_url: "oauth" },
    moreActions: (app) => [
      app.oauth && { label: "Show redirect URI", run: () => showRedirect(app) },
    ],
    removal: "Its tools disappear, and end users' connections to it are erased.",
    empty: {
      icon: "blocks",
      title: "No MCP apps yet",
      text: "Add a server once. Its credentials stay in the gateway.",
    },
  });
