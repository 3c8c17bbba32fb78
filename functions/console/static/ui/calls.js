// How model calls and requests are shown, in the logs and on a request's own page.

import { count, duration, exactUsd, moment, sentence } from "../lib/format.js";
import { badge, mono, tags } from "./parts.js";

export const CALL_TONES = {
  success: "success",
  error: "danger",
  cancelled: "",
  abandoned: "warning",
};
const COUNTED = { reported: "By the provider", estimated: "Estimated", none: "Not counted" };
const BILLED = { over_hold: " (more than was set aside for it)", not_billed: " (not charged)" };

export const callStatus = (call) => badge(sentence(call.status), CALL_TONES[call.status]);

export const httpStatus = (status) =>
  badge(String(status), (status >= 500 && "danger") || (status >= 400 ? "warning" : "success"));

const tagsOf = (call) => Object.entries(call.tags).map((pair) => pair.join("="));

export const callFacts = (call) => ({
  Time: moment(call.created_at),
  Status: callStatus(call),
  Duration: call.latency_ms !== null && duration(call.latency_ms),
  Type: call.request_type,
  Model: call.model,
  Provider: call.provider && `${call.provider}, as ${call.provider_model_id}`,
  "Input tokens": `${count(call.prompt_tokens)} (cache: ${count(call.cache_read_tokens)} read, ${count(call.cache_write_tokens)} written)`,
  "Output tokens": `${count(call.completion_tokens)} (${count(call.reasoning_tokens)} reasoning)`,
  "Tokens counted": COUNTED[call.token_count_method],
  Cost: exactUsd(call.estimated_cost_usd) + (BILLED[call.billing_status] ?? ""),
  Price: exactUsd(call.price_usd),
  Tags: tagsOf(call).length > 0 && tags(tagsOf(call), "", Infinity),
  Metadata: Object.keys(call.metadata).length > 0 && mono(JSON.stringify(call.metadata)),
});
