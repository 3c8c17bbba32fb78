// The public API, and the key or token that this tab calls it with.

/** Whatever precedes /console, such as a stage, also precedes the API. */
export const BASE_URL = location.origin + location.pathname.replace(/\/console\/*$/, "");
export const LARGEST_PAGE = 100;

const KEY = "tollgate.key";
const GRANT = "tollgate.grant";
const EXPIRED = "Your sign-in has expired. Sign in again to carry on.";

export const session = { isOperator: false, keyPrefix: "", me: null, platform: null, onEnd: null };

export class ApiError extends Error {
  constructor({ message, code, param, request_id: requestId }, status) {
    super(message);
    Object.assign(this, { status, code, param, requestId });
  }
}

/** What single sign-on gave this tab: its tokens, and whose they are. */
export const storedGrant = () => JSON.parse(sessionStorage.getItem(GRANT));
export const keepGrant = (grant) => sessionStorage.setItem(GRANT, JSON.stringify(grant));
export const storedKey = () => sessionStorage.getItem(KEY) ?? storedGrant()?.token;
export const forgetKey = () => [KEY, GRANT].forEach((name) => sessionStorage.removeItem(name));
export const can = (permission) =>
  session.isOperator || session.me.permissions.includes(permission);

/** A path under the signed-in platform. */
export const own = (path = "") => `/v1/platforms/${session.me.platform_id}${path}`;

export async function signIn(key) {
  if (/^(sk-eu_|pk-pub_)/.test(key)) {
    throw new Error(
      "That is an end-user or public key. The console takes a platform or admin key.",
    );
  }
  if (!/^sk-(plat|admin)_[!-~]+$/.test(key)) {
    throw new Error("Paste the key alone. It starts with `sk-plat_` or `sk-admin_`.");
  }
  session.isOperator = key.startsWith("sk-admin_");
  if (session.isOperator) await send("GET", "/v1/admin/platforms?limit=1", { key });
  else await identify(key);
  session.keyPrefix = key.slice(0, key.indexOf("_") + 9);
  forgetKey();
  sessionStorage.setItem(KEY, key);
}

/** Opens the session that this tab has stored. */
export const resume = () => (storedGrant() ? identify() : signIn(storedKey()));

async function identify(key) {
  const read = async (path) => (await send("GET", path, { key })).json();
  const me = await read("/v1/me");
  // Of a user who is an end user too, /v1/me describes the end user.
  session.me = me.end_user_id ? { ...me, permissions: storedGrant().permissions } : me;
  session.platform = can("platforms.read") ? await read(own()).catch(nullOn(403)) : null;
}

export function signOut(notice) {
  forgetKey();
  session.onEnd(notice);
}

let renewal;

/** Requests that find the token expired all wait for one renewal. */
const renewed = () =>
  (renewal ??= import("../sso/renewal.js")
    .then(({ renew }) => renew())
    .finally(() => (renewal = null)));

/** The Response, if it is a success. `key` stands in for the stored one; "" sends none. */
export async function send(method, path, options = {}) {
  const { key, isRepeat } = options;
  const sentKey = key ?? storedKey();
  const grant = key === undefined && storedGrant();
  const response = await request(method, path, options, {
    ...(sentKey && { authorization: `Bearer ${sentKey}` }),
    ...(grant && { "tollgate-platform": grant.platformId }),
  });
  if (response.ok) return response;
  const error = await errorOf(response);
  if (error.status !== 401 || key !== undefined) throw error;
  if (grant && !isRepeat && storedGrant()) {
    if (sentKey !== storedKey() || (await renewed())) {
      return send(method, path, { ...options, isRepeat: true });
    }
    error.message = EXPIRED;
  }
  if (session.onEnd && sentKey === storedKey()) signOut(error.message);
  throw error;
}

/** A `body` is sent as JSON, unless it is a file. */
function request(method, path, { body, headers, signal }, credentials) {
  const isJson = body && !(body instanceof Blob);
  return fetch(BASE_URL + path, {
    method,
    signal,
    credentials: "omit",
    body: isJson ? JSON.stringify(body) : body,
    headers: { ...credentials, ...(isJson && { "content-type": "application/json" }), ...headers },
  }).catch((error) => {
    if (signal?.aborted) throw error;
    throw new Error("The gateway could not be reached. Check your connection.");
  });
}

async function errorOf(response) {
  const { status, headers } = response;
  const reply = await response.json().catch(() => null);
  const detail = reply?.error ?? { message: `The gateway answered ${status}.` };
  return Object.assign(new ApiError(detail, status), {
    retryAfter: Number(headers.get("retry-after")),
  });
}

async function call(method, path, body, headers) {
  const response = await send(method, path, { body, headers });
  return response.status === 204 ? null : response.json();
}

export const queryString = (query) =>
  String(new URLSearchParams(Object.entries(query).filter(([, value]) => value || value === 0)));

export const api = {
  get: (path, query) => call("GET", query ? `${path}?${queryString(query)}` : path),
  post: (path, body = {}, headers = {}) => call("POST", path, body, headers),
  put: (path, body) => call("PUT", path, body),
  patch: (path, body) => call("PATCH", path, body),
  delete: (path) => call("DELETE", path),

  /** Every row of a numbered list. */
  async all(path, query = {}) {
    const read = (page) => api.get(path, { ...query, page, limit: LARGEST_PAGE });
    const first = await read(1);
    const length = Math.max(0, Math.ceil(first.total / LARGEST_PAGE) - 1);
    const rest = await Promise.all(Array.from({ length }, (_, index) => read(index + 2)));
    return [first, ...rest].flatMap((page) => page.data);
  },
};

/** For `.catch`: these statuses give null, and any other failure stays one. */
export const nullOn =
  (...statuses) =>
  (error) => {
    if (!statuses.includes(error.status)) throw error;
    return null;
  };
