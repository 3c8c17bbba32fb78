from cases import BASE_URL, GREETING, KEY, QUESTION, report, weather
from langchain.agents import create_agent
from langchain_anthropic import ChatAnthropic
from langchain_openai import ChatOpenAI

WAYS = {
    "openai": lambda model: ChatOpenAI(model=model, base_url=f"{BASE_URL}/v1", api_key=KEY),
    "anthropic": lambda model: ChatAnthropic(model=model, base_url=BASE_URL, api_key=KEY),
}


async def text(llm):
    return llm.invoke(GREETING).text


async def stream(llm):
    return "".join(chunk.text for chunk in llm.stream(GREETING))


async def tool_loop(llm):
    return create_agent(llm, [weather]).invoke({"messages": QUESTION})["messages"][-1].text


async def streamed_tool_loop(llm):
    chunks = create_agent(llm, [weather]).stream({"messages": QUESTION}, stream_mode="messages")
    return "".join(chunk.text for chunk, _ in chunks if chunk.type != "tool")


report(WAYS, text, stream, tool_loop, streamed_tool_loop)
