// Numbers, money and times as people read them.

import { h } from "./dom.js";

const numbers = (options) => new Intl.NumberFormat("en-US", options).format;
const dollars = (options) => numbers({ style: "currency", currency: "USD", ...options });
const dates = (options) => new Intl.DateTimeFormat(undefined, options).format;

const inCents = dollars({});
const inFractions = dollars({ maximumSignificantDigits: 2 });
const inMillionths = dollars({ minimumFractionDigits: 6 });
const dateOnly = dates({ dateStyle: "medium" });
const dateAndTime = dates({ dateStyle: "medium", timeStyle: "medium" });
const utcDay = dates({ month: "short", day: "numeric", timeZone: "UTC" });
const utcMonth = dates({ month: "long", year: "numeric", timeZone: "UTC" });
const relative = new Intl.RelativeTimeFormat("en", { numeric: "auto" });

export const DAY_MS = 86_400_000;

export const count = numbers({});
export const compact = numbers({ notation: "compact", maximumFractionDigits: 1 });
export const percent = numbers({ style: "percent", maximumFractionDigits: 1 });
export const exactUsd = dollars({ maximumFractionDigits: 9 });
export const plural = (amount, noun) => `${count(amount)} ${noun}${amount === 1 ? "" : "s"}`;
export const day = (isoDate) => utcDay(new Date(isoDate));

/** A call often costs less than a cent, which must not read as nothing. */
export const usd = (amount) =>
  amount && Math.abs(amount) < 0.01 ? inFractions(amount) : inCents(amount);

/** For a column of amounts, whose points should line up. Pointing at one shows all its digits. */
export const ledgerUsd = (amount) => h("span", { title: exactUsd(amount) }, inMillionths(amount));

/** What an entry did to a balance. */
export const signedUsd = (amount) =>
  h("span", { class: amount > 0 && "credit" }, [
    amount !== 0 && (amount > 0 ? "+" : "−"),
    ledgerUsd(Math.abs(amount)),
  ]);

/** The UTC month that lies `back` months before this one, as "2027-01". */
export function monthBefore(back) {
  const now = new Date();
  return new Date(Date.UTC(now.getUTCFullYear(), now.getUTCMonth() - back)).toJSON().slice(0, 7);
}

export const monthName = (month) => utcMonth(new Date(`${month}-01`));

export const duration = (ms) =>
  ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;

/** "top_up" as "Top up". */
export const sentence = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

const time = (iso, text) => h("time", { datetime: iso, title: iso }, text);

export const date = (iso) => time(iso, dateOnly(new Date(iso)));
export const moment = (iso) => time(iso, dateAndTime(new Date(iso)));

/** "3 hours ago" or "in 5 days"; a date from a month on. */
export function fromNow(iso) {
  const minutes = Math.round((new Date(iso) - Date.now()) / 60_000);
  const size = Math.abs(minutes);
  if (size >= 30 * 1440) return date(iso);
  if (size >= 1440) return time(iso, relative.format(Math.round(minutes / 1440), "day"));
  if (size >= 60) return time(iso, relative.format(Math.round(minutes / 60), "hour"));
  return time(iso, size ? relative.format(minutes, "minute") : "just now");
}
