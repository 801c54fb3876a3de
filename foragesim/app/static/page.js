// The menu, the lesson's words and the controls.

const data = JSON.parse(byId("data").textContent);
const source = data.recorded ? handoutSource(data.recorded) : serverSource();
const player = new Player();
const predictions = new Map(); // by lesson, until the page is closed
let current = null; // the name, its entry, and the stops of the film that is shown
let request = new AbortController();

// Only the latest request may change the page.
async function attempt(work, undo) {
  request.abort();
  const { signal } = request = new AbortController();
  byId("panels").ariaBusy = "true";
  try {
    await work(signal);
    if (!signal.aborted) player.say("");
  } catch (problem) {
    if (!signal.aborted) player.say(undo(problem.message));
  }
  if (!signal.aborted) byId("panels").ariaBusy = "false";
}

async function record(stops, signal) {
  const progress = share => player.say(`Running the individuals: ${Math.round(10 * share) * 10}%`);
  const film = await source.film(current.name, stops, signal, progress);
  signal.throwIfAborted();
  current.stops = stops;
  setText(byId("origin"), `${source.origin} Random seed: ${film.seed}.`);
  player.show(film);
}

function openEntry() {
  const { name, label } = data.menu.find(each => `#${encodeURIComponent(each.name)}` === location.hash) ?? data.menu[0];
  byId("menu").value = name;
  for (const link of byId("links").children) link.ariaCurrent = link.title === label ? "page" : null;
  player.play(false);
  player.show(null);
  player.seek(0);
  player.say("Preparing the run…");
  byId("task").inert = true;
  attempt(async signal => {
    const entry = await source.open(name, signal);
    signal.throwIfAborted();
    current = { name, entry, stops: entry.knobs.map(knob => knob.start) };
    showWords(entry);
    showKnobs(entry.knobs);
    byId("task").inert = false;
    await record(current.stops, signal);
  }, problem => {
    if (current?.name !== name) {
      showWords({ title: label, about: "" });
      showKnobs([]);
    }
    return problem;
  });
}

function showWords({ title, about, lesson }) {
  document.title = `${title} · foragesim`;
  setText(byId("title"), title);
  setText(byId("about"), about);
  setText(byId("restore"), lesson ? "Restore the lesson" : "Restore the scenario");
  for (const part of document.querySelectorAll(".lesson")) part.hidden = !lesson;
  byId("answer").hidden = true;
  byId("prediction").disabled = false;
  player.theory = true;
  if (!lesson) return;
  for (const id of ["question", "change", "look_for", "why", "equation", "symbols"]) setText(byId(id), lesson[id]);
  byId("choices").replaceChildren(...lesson.choices.map((text, index) => {
    const checked = predictions.get(current.name) === index;
    const onchange = () => notePrediction(predictions.set(current.name, index));
    return element("label", {}, element("input", { type: "radio", name: "prediction", checked, onchange }), text);
  }));
  notePrediction();
}

function notePrediction() {
  player.theory = byId("hint").hidden = predictions.has(current.name);
  byId("check").disabled = !player.theory;
  player.draw();
}

function showAnswer() {
  const { choices, right } = current.entry.lesson;
  const opening = predictions.get(current.name) === right - 1 ? "You were right" : "Not quite. The answer is";
  setText(byId("verdict"), `${opening}: “${choices[right - 1]}”.`);
  byId("prediction").disabled = byId("check").disabled = true;
  byId("answer").hidden = false;
  byId("answer").focus();
}

// A knob with no group is one of the few that a hand-out records, and the others are sliders.
function showKnobs(knobs) {
  const controls = [], sliders = [];
  knobs.forEach(({ group, label, stops }, index) => {
    const name = `knob${index}`, stop = current.stops[index];
    if (!group) {
      const choices = stops.map((text, value) =>
        element("label", {}, element("input", { type: "radio", name, value, checked: value === stop }), text));
      return controls.push(element("fieldset", {}, element("legend", {}, label), ...choices));
    }
    if (group !== knobs[index - 1]?.group) sliders.push(element("b", {}, group));
    const shown = element("span"), slider = element("input", { type: "range", name, max: stops.length - 1, value: stop });
    slider.ariaLabel = `${group}: ${label}`;
    slider.oninput = () => setText(shown, slider.ariaValueText = stops[slider.value]);
    slider.oninput();
    sliders.push(element("label", {}, element("span", {}, label), shown, slider));
  });
  byId("controls").replaceChildren(...controls);
  byId("sliders").replaceChildren(...sliders);
  byId("more").hidden = !sliders.length;
  byId("more").open ||= !controls.length;
}

// The film keeps its place, so that two settings can be compared at the same point.
function turnKnob() {
  const { knobs } = current.entry;
  const stops = knobs.map((_, i) => +document.querySelector(`[name=knob${i}]:is(:checked, [type=range])`).value);
  attempt(signal => record(stops, signal), problem => {
    showKnobs(knobs);
    return `That change was not made. ${problem}`;
  });
}

function download({ target }) {
  const { file } = target.dataset;
  if (!file) return;
  const href = URL.createObjectURL(new Blob([player.film.files[file]], { type: "application/octet-stream" }));
  element("a", { href, download: `${current.name}-${file}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const lessons = data.menu.filter(each => each.isLesson);
byId("menu").append(...data.menu.map(({ name, label }) => new Option(label, name)));
byId("links").append(...lessons.map(({ name, label }, index) =>
  element("a", { href: `#${name}`, title: label, ariaLabel: `Lesson ${label}` }, index + 1)));
byId("menu").hidden = byId("links").hidden = data.menu.length < 2;
byId("menu").onchange = ({ target }) => location.hash = encodeURIComponent(target.value);
byId("controls").onchange = byId("sliders").onchange = turnKnob;
byId("restore").onclick = window.onhashchange = openEntry;
byId("check").onclick = showAnswer;
byId("downloads").onclick = download;
openEntry();
