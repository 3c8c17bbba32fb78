// A real OpenID provider on loopback: npm's oidc-provider, with a login form that takes any name.
// Arguments: the package's folder, and the redirect URI. It prints its issuer once it listens.

import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { pathToFileURL } from "node:url";

const [folder, redirectUri] = process.argv.slice(2);
const { default: Provider } = await import(pathToFileURL(`${folder}/lib/index.js`));

const FORM = `<!doctype html><title>Log in</title><link rel="icon" href="data:,">
<form method="post"><label>Account <input name="account"></label>
<button>Log in</button><button name="refuse" value="yes">Refuse</button></form>`;

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const issuer = `http://localhost:${server.address().port}`;

const client = (id, ...moreGrants) => ({
  client_id: id,
  token_endpoint_auth_method: "none",
  redirect_uris: [redirectUri],
  grant_types: ["authorization_code", ...moreGrants],
});
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const provider = new Provider(issuer, {
  clients: [client("console"), client("renewing", "refresh_token")],
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  cookies: { keys: ["made up for this test"] },
  features: { devInteractions: { enabled: false } },
  pkce: { required: () => true },
  issueRefreshToken: (_, asking) => asking.grantTypeAllowed("refresh_token"),
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
  // A gateway whose clock a test has moved on by an hour finds the first token expired, and no later one.
  ttl: { IdToken: () => (issued++ ? 86_400 : 600) },
  renderError: (context, details) => (context.body = JSON.stringify(details)),
  async loadExistingGrant({ oidc }) {
    const grant = new provider.Grant({
      clientId: oidc.client.clientId,
      accountId: oidc.session.accountId,
    });
    grant.addOIDCScope("openid");
    await grant.save();
    return grant;
  },
});
let issued = 0;

const answer = provider.callback();
server.on("request", async (request, response) => {
  if (!request.url.startsWith("/interaction/")) return answer(request, response);
  if (request.method === "GET") return response.setHeader("content-type", "text/html").end(FORM);
  const given = new URLSearchParams(await text(request));
  const result = given.has("refuse")
    ? { error: "access_denied", error_description: "You chose not to." }
    : { login: { accountId: given.get("account") } };
  return provider.interactionFinished(request, response, result);
});
console.log(`issuer ${issuer}`);
