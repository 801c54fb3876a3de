// Where films come from. Both sources have `open(name)` and `film(name, stops, signal, progress)`.

function handoutSource(recorded) {
  const entries = new Map(recorded.map(([name, entry, films]) => [name, { entry, films }]));
  return {
    origin: "This is a recording of simulated individuals. They do not know the equations, and chance makes each run differ.",
    open: async name => entries.get(name).entry,
    async film(name, stops) {
      if (!window.DecompressionStream) throw new Error("This browser is too old. Use one from 2023 or later.");
      const bytes = Uint8Array.from(atob(entries.get(name).films[stops.join()]), letter => letter.charCodeAt(0));
      return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
    },
  };
}

function serverSource() {
  // The reply is a line of JSON for each report of progress, and then one for the outcome.
  async function ask(path, request, signal, progress) {
    const reply = await fetch(path, { method: "POST", body: JSON.stringify(request), signal }).catch(() => null);
    if (!reply?.ok) throw new Error("foragesim app does not answer. Start it again, and reload this page.");
    const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "", outcome = { problem: "The run broke off. See the terminal." };
    for (let piece; !(piece = await reader.read()).done;) {
      const lines = (rest + piece.value).split("\n");
      rest = lines.pop();
      for (const message of lines.map(line => JSON.parse(line))) {
        if ("progress" in message) progress(message.progress);
        else outcome = message;
      }
    }
    if (outcome.problem) throw new Error(outcome.problem);
    return outcome.answer;
  }

  const kept = new Map(), MOST_KEPT = 20;
  return {
    origin: "This run of simulated individuals was just recorded on this computer. They do not know the equations, and chance makes each run differ.",
    open: (name, signal) => ask("/open", { name }, signal),
    async film(name, stops, signal, progress) {
      const key = JSON.stringify([name, stops]);
      if (!kept.has(key)) kept.set(key, await ask("/run", { name, stops }, signal, progress));
      if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
      return kept.get(key);
    },
  };
}
