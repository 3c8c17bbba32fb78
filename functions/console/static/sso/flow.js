// OpenID Connect's authorization code flow with PKCE. The gateway talks to the provider for us.

import { BASE_URL, send } from "../lib/api.js";

const ATTEMPT = "tollgate.attempt";
const LAST_PLATFORM = "tollgate.platform";
export const SIGNED_OUT = "tollgate.signed-out";

/** Carries the provider's answer from the window that got it to the tab that asked. */
export const answers = () => new BroadcastChannel("tollgate.sign-in");

/** Each platform has its own, so that one's provider cannot be handed a code of another's. */
export const redirectUri = (platformId) => `${BASE_URL}/console?platform=${platformId}`;

export const lastPlatform = () => localStorage.getItem(LAST_PLATFORM);

const base64url = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");

const random = () => base64url(crypto.getRandomValues(new Uint8Array(32)));
const ask = async (path, body) => (await send("POST", path, { body, key: "" })).json();

/** The `url` to send the browser to, and the secrets that its answer is checked against. */
export async function newAttempt(platform) {
  if (!crypto.subtle) throw new Error("Single sign-on needs the console to be served over HTTPS.");
  const place = await ask("/console/sign-in", { platform });
  const [state, nonce, verifier] = [random(), random(), random()];
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier));
  const url = new URL(place.authorization_endpoint);
  const query = {
    response_type: "code",
    scope: "openid",
    client_id: place.client_id,
    redirect_uri: redirectUri(place.platform_id),
    state,
    nonce,
    code_challenge: base64url(digest),
    code_challenge_method: "S256",
    // Or the provider, which still knows them, would let the next person in as the last one.
    ...(localStorage.getItem(SIGNED_OUT) && { prompt: "login" }),
  };
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
  const { platform_id: platformId, issuer } = place;
  return { url: url.href, platformId, issuer, state, nonce, verifier };
}

/** The session that the provider's answer to this attempt gives. */
export async function redeem({ platformId, issuer, nonce, verifier }, answer) {
  if (answer.platform !== platformId || (answer.iss ?? issuer) !== issuer) {
    throw new Error("The answer did not come from this platform's identity provider.");
  }
  if (!answer.code) {
    const reason = answer.error_description ?? answer.error ?? "it sent no code";
    throw new Error(`Your identity provider did not sign you in: ${reason}`);
  }
  const granted = await ask("/console/token", {
    platform: platformId,
    code: answer.code,
    code_verifier: verifier,
    redirect_uri: redirectUri(platformId),
    nonce,
  });
  localStorage.removeItem(SIGNED_OUT);
  return { ...granted, platformId };
}

export async function refreshed({ platformId, refresh_token: old }) {
  const granted = await ask("/console/token", { platform: platformId, refresh_token: old });
  return { ...granted, refresh_token: granted.refresh_token ?? old, platformId };
}

/** Takes this tab to the provider. */
export async function leave(platform) {
  const attempt = await newAttempt(platform);
  localStorage.setItem(LAST_PLATFORM, platform);
  sessionStorage.setItem(ATTEMPT, JSON.stringify({ ...attempt, page: location.hash }));
  location.assign(attempt.url);
}

/** Back from the provider: the session, or null if the attempt was not this tab's. */
export async function arrive(answer) {
  const attempt = JSON.parse(sessionStorage.getItem(ATTEMPT));
  const isOurs = attempt?.state === answer.state;
  history.replaceState(null, "", location.pathname + (isOurs ? attempt.page : ""));
  if (!isOurs) return null;
  sessionStorage.removeItem(ATTEMPT);
  return redeem(attempt, answer);
}

/** Whether another tab was waiting for this answer, and took it. */
export function handOver(answer) {
  const channel = answers();
  channel.postMessage(answer);
  return new Promise((resolve) => {
    channel.onmessage = ({ data }) => data.taken === answer.state && resolve(true);
    setTimeout(resolve, 2000, false);
  }).finally(() => channel.close());
}
