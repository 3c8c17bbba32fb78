import Anthropic from "@anthropic-ai/sdk";
import { betaZodTool } from "@anthropic-ai/sdk/helpers/beta/zod";
import { asked, BASE_URL, GREETING, KEY, QUESTION, report, weather } from "./cases.mjs";

const client = new Anthropic({ baseURL: BASE_URL, apiKey: KEY });
const { schema: inputSchema, ...rest } = weather;
const tools = [betaZodTool({ ...rest, inputSchema })];

const textOf = ({ content }) => content.map((block) => block.text ?? "").join("");

function messages(model) {
  const greeting = { model, max_tokens: 1024, messages: asked(GREETING) };
  const loop = { ...greeting, messages: asked(QUESTION), tools };
  const run = async (request) => textOf(await client.beta.messages.toolRunner(request).runUntilDone());
  return {
    text: async () => textOf(await client.messages.create(greeting)),
    stream: () => client.messages.stream(greeting).finalText(),
    tool_loop: () => run(loop),
    streamed_tool_loop: () => run({ ...loop, stream: true }),
  };
}

await report({ messages });
