import OpenAI from "openai";
import { zodFunction, zodResponsesFunction } from "openai/helpers/zod";
import { asked, BASE_URL, GREETING, KEY, QUESTION, report, weather } from "./cases.mjs";

const client = new OpenAI({ baseURL: `${BASE_URL}/v1`, apiKey: KEY });
const declared = { name: weather.name, description: weather.description, parameters: weather.schema };

function chat(model) {
  const { completions } = client.chat;
  const greeting = { model, messages: asked(GREETING) };
  const tools = [zodFunction({ ...declared, function: weather.run })];
  const loop = { model, messages: asked(QUESTION), tools };
  return {
    text: async () => (await completions.create(greeting)).choices[0].message.content,
    stream: () => completions.stream(greeting).finalContent(),
    tool_loop: () => completions.runTools(loop).finalContent(),
    streamed_tool_loop: () => completions.runTools({ ...loop, stream: true }).finalContent(),
  };
}

function responses(model) {
  const whole = (request) => client.responses.parse({ model, ...request });
  const streamed = (request) => client.responses.stream({ model, ...request }).finalResponse();
  const tools = [zodResponsesFunction(declared)];

  async function loop(send) {
    const { id, output } = await send({ input: QUESTION, tools });
    const { call_id, parsed_arguments } = output.find((item) => item.type === "function_call");
    const input = [{ type: "function_call_output", call_id, output: weather.run(parsed_arguments) }];
    return (await send({ input, tools, previous_response_id: id })).output_text;
  }

  return {
    text: async () => (await whole({ input: GREETING })).output_text,
    stream: async () => (await streamed({ input: GREETING })).output_text,
    tool_loop: () => loop(whole),
    streamed_tool_loop: () => loop(streamed),
  };
}

await report({ chat, responses });
