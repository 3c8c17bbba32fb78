// Calls to the import route, which is safe to call again.

import { own, queryString, send } from "../lib/api.js";

const TRIES = 4;

const mayPass = ({ status }) => !status || status === 429 || status >= 500;

/** Tries again after a lost reply, a busy gateway or a rate limit. */
export async function post(path, body, headers) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await (await send("POST", own(path), { body, headers })).json();
    } catch (error) {
      if (attempt === TRIES || !mayPass(error)) throw error;
      const seconds = error.retryAfter || attempt / 2;
      await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
    }
  }
}

const pathWith = (query) => `/end-users/import?${queryString(query)}`;

export const importRows = (rows, query = {}) => post(pathWith(query), { rows });

export const tryFile = (file, query) =>
  post(pathWith({ ...query, dry_run: true }), file, { "content-type": "text/csv" });
