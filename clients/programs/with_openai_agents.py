from cases import BASE_URL, GREETING, KEY, QUESTION, report, weather
from openai import AsyncOpenAI

from agents import (
    Agent,
    Runner,
    function_tool,
    set_default_openai_client,
    set_tracing_disabled,
)

set_default_openai_client(AsyncOpenAI(base_url=f"{BASE_URL}/v1", api_key=KEY))
set_tracing_disabled(True)
TOOLS = [function_tool(weather)]


async def text(agent):
    return (await Runner.run(agent, GREETING)).final_output


async def stream(agent):
    return await _streamed(agent, GREETING)


async def tool_loop(agent):
    return (await Runner.run(agent.clone(tools=TOOLS), QUESTION)).final_output


async def streamed_tool_loop(agent):
    return await _streamed(agent.clone(tools=TOOLS), QUESTION)


async def _streamed(agent, prompt):
    events = Runner.run_streamed(agent, prompt).stream_events()
    raw = [event.data async for event in events if event.type == "raw_response_event"]
    return "".join(event.delta for event in raw if event.type == "response.output_text.delta")


WAYS = {"responses": lambda model: Agent(name="Assistant", model=model)}
report(WAYS, text, stream, tool_loop, streamed_tool_loop)
