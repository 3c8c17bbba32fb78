// A chat whose answers stream in.

import { can } from "../lib/api.js";
import { streamChat } from "../lib/chat.js";
import { fill, h } from "../lib/dom.js";
import { count, duration, exactUsd } from "../lib/format.js";
import { markdown } from "../lib/markdown.js";
import { button, emptyState, link, notice, prose } from "./parts.js";

const NEAR_END_PX = 80;

/** `requestFor(messages)` gives the request, or null to hold back. `leaving` stops any stream. */
export function conversation(requestFor, leaving) {
  let messages = [];
  let stopper = null;

  const thread = h("div", {
    class: "thread",
    role: "log",
    "aria-label": "Conversation",
    tabindex: 0,
  });
  const input = h("textarea", {
    rows: 2,
    "aria-label": "Message",
    placeholder: "Write a message. Shift+Enter adds a line.",
    onkeydown,
  });
  const send = button("Send", { type: "submit", kind: "primary", icon: "send" });
  const stop = button("Stop", { icon: "stop", hidden: true, onclick: () => stopper.abort() });
  const composer = h("form", { class: "composer", onsubmit }, input, send, stop);

  function clear() {
    stopper?.abort();
    messages = [];
    const text =
      "The gateway does not store the conversation. It is gone when you leave this page.";
    fill(thread, emptyState({ icon: "chat", title: "Ask something", text }));
  }

  function onkeydown(event) {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    composer.requestSubmit();
  }

  function setStopper(controller) {
    stopper = controller;
    [send.hidden, stop.hidden] = [Boolean(controller), !controller];
    thread.ariaBusy = controller && "true";
    if (composer.contains(document.activeElement)) input.focus();
  }

  /** Follows the answer down, unless the reader has scrolled up. */
  function following(change) {
    const isAtEnd = thread.scrollHeight - thread.scrollTop - thread.clientHeight < NEAR_END_PX;
    change();
    if (isAtEnd) thread.scrollTop = thread.scrollHeight;
  }

  async function onsubmit(event) {
    event.preventDefault();
    const question = { role: "user", content: input.value };
    const request = !stopper && input.value.trim() && requestFor([...messages, question]);
    if (!request) return;
    // "New chat" swaps the list, and a stream that it cut must not add to the new one.
    const history = messages;
    const answer = answerView(following);
    thread.querySelector(".empty")?.remove();
    thread.append(h("p", { class: "question verbatim" }, question.content), answer.node);
    thread.scrollTop = thread.scrollHeight;
    input.value = "";
    setStopper(new AbortController());
    const signal = AbortSignal.any([stopper.signal, leaving]);
    try {
      const headers = await streamChat(
        request,
        (chunk) => following(() => answer.add(chunk)),
        signal,
      );
      following(() => answer.finish(headers));
    } catch (error) {
      following(() => answer.fail(signal.aborted ? null : error));
    }
    // With no answer, the question goes back to be sent again.
    if (answer.text()) history.push(question, { role: "assistant", content: answer.text() });
    else if (history === messages) input.value ||= question.content;
    setStopper(null);
  }

  clear();
  return {
    node: h("div", { class: "card conversation" }, thread, composer),
    clear,
    /** The messages of the latest request, if there was one. */
    asked: () => (messages.length ? messages.slice(0, -1) : null),
  };
}

function answerView(following) {
  const started = performance.now();
  const reasoning = new Text();
  const rendered = h("div", { class: "markdown" }, h("p"));
  const thoughts = h(
    "details",
    { hidden: true },
    h("summary", "Reasoning"),
    h("p", { class: "verbatim muted" }, reasoning),
  );
  const node = h("div", { class: "answer streaming" }, thoughts, rendered);
  let content = "";
  let firstAfter, usage, ending, frame;

  /** Once a frame at most, since the whole answer is read again each time. */
  function draw() {
    cancelAnimationFrame(frame);
    frame = null;
    if (content) fill(rendered, markdown(content));
  }

  function add(chunk) {
    const { delta, finish_reason: reason } = chunk.choices[0] ?? {};
    firstAfter ??= performance.now() - started;
    content += delta?.content ?? delta?.refusal ?? "";
    frame ??= requestAnimationFrame(() => following(draw));
    reasoning.appendData(delta?.reasoning_content ?? "");
    thoughts.hidden = !reasoning.length;
    usage = chunk.usage ?? usage;
    ending = reason ?? ending;
  }

  function close(footer) {
    draw();
    node.classList.remove("streaming");
    node.append(footer);
  }

  function finish(headers) {
    const notes = [
      ending === "length" && "Cut off at the output limit",
      ending === "content_filter" && "Stopped by the provider's filter",
      headers.get("tollgate-provider"),
      usage && `${count(usage.prompt_tokens)} tokens in, ${count(usage.completion_tokens)} out`,
      usage?.cost != null && `cost ${exactUsd(usage.cost)}`,
      firstAfter && `began after ${duration(firstAfter)}`,
      `${duration(performance.now() - started)} in all`,
    ];
    close(h("small", notes.filter(Boolean).join(" · ")));
  }

  function fail(error) {
    if (!error) return close(h("small", "Stopped"));
    const remedy = error.code === "wallet_insufficient" &&
      can("wallet.read") && [" ", link("#/wallet", "Open the wallet")];
    return close(notice("danger", prose(error.message), remedy));
  }

  return { node, add, finish, fail, text: () => content };
}
