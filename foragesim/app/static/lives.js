// A few individuals: a stage on which they meet their prey, above a timeline of what they did.
// On the stage, distance is time spent on the move, so every gap between prey is a recorded search.

const MEETINGS = new Set(["attack", "refuse", "meet"]);
const SIGNS = { refuse: ["×", "refuses"], meet: ["○", "meets"], offspring: ["+", "gives birth"], death: ["†", "dies (we follow another)"] };

// A lane's notes as spans in one state and single deeds, each with the distance covered before it.
function readLane(notes, states, until) {
  const spans = [], deeds = [];
  let distance = 0, name = "", open = null, last = 0;
  for (const [time, deed, what] of [...notes, [until, "end"]]) {
    if (open?.moving) distance += Math.max(time - last, 0);
    last = time;
    if (deed === "name") name = what;
    if (MEETINGS.has(deed) || deed in SIGNS) deeds.push({ time, deed, what, distance });
    if (open && ["state", "death", "end"].includes(deed)) {
      open.end = time;
      open = null;
    }
    if (deed === "state") spans.push(open = { start: time, name, distance, label: what, ...states.get(what) });
  }
  return { spans, deeds, distance };
}

class LivesPanel extends Panel {
  constructor(lives, unit) {
    super();
    Object.assign(this, { lives, unit, colours: new Map(lives.colours) });
    const states = new Map(lives.states.map(([label, colour, moving]) => [label, { colour, moving }]));
    this.closeUps = lives.closeUps.map(({ start, end, lanes }) => {
      const read = lanes.map(notes => readLane(notes, states, end + 0.7 * lives.window));
      const meetings = read.flatMap(lane => lane.deeds).filter(each => MEETINGS.has(each.deed)).length;
      const covered = read.reduce((sum, lane) => sum + lane.distance, 0);
      return { start, end, lanes: read, sight: Math.min(3.5 * covered / meetings || Infinity, 0.6 * lives.window) };
    });
    const all = this.closeUps.flatMap(each => each.lanes);
    const used = new Set(all.flatMap(lane => lane.spans.map(span => span.label)));
    const deeds = all.flatMap(lane => lane.deeds), done = new Set(deeds.map(each => each.deed));
    const met = new Set(deeds.filter(each => MEETINGS.has(each.deed)).map(each => each.what));
    this.keys = [
      ...[...states].filter(([label]) => used.has(label)).map(([label, { colour }]) => ({ shape: "box", colour, label })),
      ...lives.nouns.filter(([name]) => met.has(name)).map(([name, label]) => ({ shape: "dots", colour: this.colours.get(name), label })),
      ...Object.entries(SIGNS).filter(([deed]) => done.has(deed))
        .map(([deed, [sign, label]]) => ({ shape: "sign", sign, label, colour: this.signColour(deed) })),
    ];
  }

  signColour(deed) {
    return deed === "refuse" ? this.lives.refusal : INK;
  }

  draw({ now: clock, playing }) {
    const closeUp = this.closeUps.findLast(each => each.start <= clock), now = Math.min(clock, closeUp.end);
    const { lanes } = closeUp, spans = lanes.map(lane => lane.spans.findLast(span => span.start <= now));
    const doing = spans.filter(span => span?.end > now).map(span => `${span.name} is ${span.label}`).join("; ");
    const skipping = clock > closeUp.end * (1 + 1e-9);
    const note = `Below is each one's timeline, with a dot for each attack. ${this.lives.scale}`;
    const title = skipping ? "Individuals, at the last close-up" : "Individuals, close up";
    this.describe(title, this.keys, note, `${title}. ${playing ? "" : doing}`);

    const { pen, width, height, em } = this.blank();
    if (height < 5 * em) return;
    const row = Math.min(0.085 * height, 1.5 * em), top = height - 1.3 * em - row * lanes.length;
    const lane = (top - 0.4 * em) / Math.max(lanes.length, 2), left = 1.3 * em;
    const from = Math.max(closeUp.start, now - this.lives.window), until = from + this.lives.window;
    const x = time => left + (width - left) * (time - from) / (until - from);
    const dim = skipping && playing ? 0.35 : 1;
    lanes.forEach((each, i) => {
      pen.globalAlpha = dim;
      for (const y of [(i + 0.6) * lane, top + (i + 0.5) * row]) write(pen, "ABCDEF"[i], 0, y, "left");
      clipTo(pen, left, 0, width, height);
      this.stage(pen, each, spans[i], now, closeUp.sight, { left, width, y: (i + 0.55) * lane, size: Math.min(0.34 * lane, 1.2 * em) });
      this.timeline(pen, each, from, now, x, top + i * row, row);
      pen.restore();
    });
    const digits = Math.min(Math.max(0, 1 - Math.floor(Math.log10(this.lives.window))), 20);
    write(pen, from.toFixed(digits), left, height - 0.5 * em, "left");
    write(pen, this.unit, (left + width) / 2, height - 0.5 * em);
    write(pen, until.toFixed(digits), width, height - 0.5 * em, "right");
  }

  wordsWidth(pen) {
    return Math.max(...["refuses", ...this.lives.states.map(([label]) => label)].map(text => pen.measureText(text).width));
  }

  stage(pen, lane, span, now, sight, { left, width, y, size }) {
    const words = left + Math.min(this.wordsWidth(pen) + 8, 0.42 * width), home = words + 0.25 * (width - words);
    if (!(span?.end > now)) return write(pen, "dead", left, y, "left");
    const covered = span.distance + (span.moving ? now - span.start : 0), mouth = home + size;
    const x = distance => mouth + (width - mouth) * (distance - covered) / sight;
    const own = lane.spans.filter(each => each.name === span.name);
    const past = lane.deeds.findLast(each => each.time <= now), fresh = past && now - past.time < this.lives.window / 20;
    const refusing = fresh && past.deed === "refuse";
    Object.assign(pen, { textAlign: "left", fillStyle: refusing ? this.lives.refusal : INK });
    pen.fillText(refusing ? "refuses" : span.label, left, y, words - left - 4);

    clipTo(pen, words, y - 2 * size, width, 4 * size);
    for (const each of own.filter(each => each.moving)) {
      const [a, b] = [x(each.distance), x(each.distance + each.end - each.start)];
      if (b > words && a < width) stroke(pen, `${each.colour}70`, 3, [a, y + size + 2], [b, y + size + 2]);
    }
    const small = 0.45 * size;
    for (const { time, deed, what, distance } of lane.deeds) {
      const at = x(distance) + small, gone = time <= now;
      const inView = at > words - size && at < width + size && time >= own[0].start && time <= own.at(-1).end;
      if (!(MEETINGS.has(deed) && inView) || (gone && deed === "attack")) continue;
      disc(pen, this.colours.get(what), at, y, small);
      if (gone && deed === "refuse") cross(pen, this.lives.refusal, at, y, 1.3 * small, 2);
    }
    pen.restore();

    const gape = span.moving ? 0.55 : 0.4 + 0.3 * Math.sin(250 * now / this.lives.window);
    Object.assign(pen, { fillStyle: this.colours.get(this.lives.species) }).beginPath();
    pen.arc(home, y, size, gape, -gape);
    pen.lineTo(home - 0.15 * size, y);
    pen.fill();
    disc(pen, "white", home, y - 0.55 * size, 0.15 * size);
    if (!span.moving) {
      const remaining = (span.end - now) / (span.end - span.start), isMeal = [...this.colours.values()].includes(span.colour);
      if (isMeal) disc(pen, span.colour, mouth, y, small * (0.3 + Math.sqrt(remaining)));
    } else if (fresh && past.deed === "attack") {
      disc(pen, this.colours.get(past.what), home + 0.5 * size, y, 0.7 * small);
    }
  }

  timeline(pen, lane, from, now, x, top, height) {
    for (const { start, end, colour } of lane.spans) {
      if (end < from || start > now) continue;
      const begins = x(start);
      Object.assign(pen, { fillStyle: colour }).fillRect(begins, top + 0.52 * height, x(Math.min(end, now)) - begins, 0.4 * height);
    }
    for (const { time, deed, what } of lane.deeds) {
      if (time <= from || time > now) continue;
      const at = [x(time), top + 0.26 * height];
      if (deed === "attack") disc(pen, this.colours.get(what), ...at, 0.19 * height);
      else if (deed === "refuse") cross(pen, this.lives.refusal, ...at, 0.17 * height, 1.3);
      else write(pen, SIGNS[deed][0], ...at, "center", INK);
    }
  }
}

function cross(pen, colour, x, y, reach, width) {
  for (const slant of [reach, -reach]) stroke(pen, colour, width, [x - reach, y - slant], [x + reach, y + slant]);
}
