// The warning that comes before deleting what may still have to be billed.

import { api, can, own } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { monthBefore, monthName, usd } from "../lib/format.js";
import { notice } from "../ui/parts.js";

/** Of one end user, or with no id of the platform. Null if it has spent nothing lately. */
export async function unbilledWarning(endUserId, advice) {
  const since = async (month) => {
    const query = { end_user_id: endUserId, from: `${month}-01`, limit: 1 };
    return (await api.get(own("/usage"), query)).totals.price_usd;
  };
  const months = [monthBefore(0), monthBefore(1)];
  const totals = can("usage.read") && (await Promise.all(months.map(since)).catch(() => null));
  if (!totals) return notice("warning", "Unbilled spend could not be checked. ", advice);
  const amounts = [totals[0], totals[1] - totals[0]];
  const spent = months.flatMap((month, index) =>
    amounts[index] > 0 ? `${usd(amounts[index])} in ${monthName(month)}` : [],
  );
  if (!spent.length) return null;
  const headline = h("strong", `Spend that may be unbilled: ${spent.join(", and ")}.`);
  return notice("warning", headline, " ", advice);
}
