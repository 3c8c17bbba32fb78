from cases import BASE_URL, GREETING, KEY, QUESTION, report, weather
from llama_index.core.agent.workflow import AgentStream, FunctionAgent
from llama_index.llms.openai_like import OpenAILike


def openai_like(model):
    # It knows nothing of a model, so every user has to say these two things.
    abilities = {"is_chat_model": True, "is_function_calling_model": True}
    return OpenAILike(model=model, api_base=f"{BASE_URL}/v1", api_key=KEY, **abilities)


async def text(llm):
    return llm.complete(GREETING).text


async def stream(llm):
    return "".join(chunk.delta for chunk in llm.stream_complete(GREETING))


async def tool_loop(llm):
    return str(await FunctionAgent(llm=llm, tools=[weather], streaming=False).run(QUESTION))


async def streamed_tool_loop(llm):
    events = FunctionAgent(llm=llm, tools=[weather]).run(QUESTION).stream_events()
    return "".join([event.delta async for event in events if isinstance(event, AgentStream)])


report({"openai_like": openai_like}, text, stream, tool_loop, streamed_tool_loop)
