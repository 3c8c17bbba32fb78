import { createAnthropic } from "@ai-sdk/anthropic";
import { createOpenAI } from "@ai-sdk/openai";
import { generateText, isStepCount, streamText, tool } from "ai";
import { BASE_URL, GREETING, KEY, QUESTION, report, weather } from "./cases.mjs";

const settings = { baseURL: `${BASE_URL}/v1`, apiKey: KEY };
const openai = createOpenAI(settings);
const anthropic = createAnthropic(settings);
const { description, schema: inputSchema, run: execute } = weather;
const loop = {
  prompt: QUESTION,
  tools: { weather: tool({ description, inputSchema, execute }) },
  stopWhen: isStepCount(5),
};

async function streamed(options) {
  let text = "";
  for await (const part of streamText(options).fullStream) {
    if (part.type === "error") throw part.error;
    if (part.type === "text-delta") text += part.text;
  }
  return text;
}

const cases = (model) => ({
  text: async () => (await generateText({ model, prompt: GREETING })).text,
  stream: () => streamed({ model, prompt: GREETING }),
  tool_loop: async () => (await generateText({ model, ...loop })).text,
  streamed_tool_loop: () => streamed({ model, ...loop }),
});

await report({
  responses: (model) => cases(openai(model)),
  chat: (model) => cases(openai.chat(model)),
  anthropic: (model) => cases(anthropic(model)),
});
