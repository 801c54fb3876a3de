// Draws a chart as it stands at one moment. Places arrive as shares of the plot.
// Words only ever reach the page as text nodes or on a canvas, so markup in them does nothing.

const INK = "#1a1a1a", FAINT = "#555", RULE = "#e8ebee";
const DASHES = { dashes: [6, 4], dotted: [1, 4], threshold: [9, 4, 1, 4] };

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// A figure with a title, a legend, a canvas and a note.
class Panel {
  constructor() {
    this.title = element("figcaption");
    this.legend = element("div", { className: "legend" });
    this.canvas = element("canvas");
    this.canvas.setAttribute("role", "img");
    this.note = element("small");
    const plot = element("div", { className: "plot" }, this.canvas);
    this.figure = element("figure", {}, this.title, this.legend, plot, this.note);
  }

  // Each key is { shape, colour, label }, and perhaps an opacity or a sign.
  describe(title, keys, note, spoken) {
    setText(this.title, title);
    setText(this.note, note);
    if (this.spoken !== spoken) this.canvas.setAttribute("aria-label", this.spoken = spoken);
    const stated = JSON.stringify(keys);
    if (stated === this.stated) return;
    this.stated = stated;
    this.legend.replaceChildren(...keys.map(({ shape, colour, label, opacity, sign }) => {
      const swatch = element("i", { className: shape, ariaHidden: "true" }, sign ?? "");
      Object.assign(swatch.style, { color: colour, opacity: opacity ?? 1 });
      return element("span", {}, swatch, label);
    }));
  }

  // An empty canvas that is sharp on this screen.
  blank() {
    const { clientWidth: width, clientHeight: height } = this.canvas, scale = devicePixelRatio;
    Object.assign(this.canvas, { width: width * scale, height: height * scale });
    const pen = this.canvas.getContext("2d"), em = 0.85 * parseFloat(getComputedStyle(this.figure).fontSize);
    pen.scale(scale, scale);
    Object.assign(pen, { font: `${em}px system-ui, sans-serif`, textBaseline: "middle", lineJoin: "round" });
    return { pen, width, height, em };
  }
}

function write(pen, text, x, y, align = "center", colour = FAINT) {
  Object.assign(pen, { textAlign: align, fillStyle: colour }).fillText(text, x, y);
}

function stroke(pen, colour, width, ...points) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.stroke();
}

function disc(pen, colour, x, y, radius) {
  Object.assign(pen, { fillStyle: colour }).beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

function clipTo(pen, ...box) {
  pen.save();
  pen.beginPath();
  pen.rect(...box);
  pen.clip();
}

// How many of a mark's points have happened.
function reached(mark, now) {
  if (!mark.times) return mark.x.length;
  const next = mark.times.findIndex(time => time > now * (1 + 1e-9));
  return next < 0 ? mark.times.length : next;
}

class ChartPanel extends Panel {
  constructor(charts) {
    super();
    this.charts = charts;
  }

  draw({ now, theory, finished }) {
    const chart = this.charts.findLast(each => each.since <= now) ?? this.charts[0];
    const marks = chart.marks.filter(mark => theory || !mark.theory);
    const keys = new Map(marks.filter(mark => mark.label).map(mark => {
      const { shape, colour, label } = mark, readout = mark.readouts[reached(mark, now) - 1];
      const opacity = shape === "box" ? 0.15 + mark.opacity : mark.opacity;
      return [label, { shape, colour, opacity, label: readout ? `${label} ${readout}` : label }];
    }));
    const axes = chart.y.label && `${chart.y.label} against ${chart.x.label}.`;
    const spoken = `${chart.title}: ${axes} ${finished && theory ? chart.finding : ""}`;
    this.describe(chart.title, [...keys.values()], chart.note, spoken);

    const { pen, width, height, em } = this.blank();
    const widest = Math.max(0, ...chart.y.ticks.map(([, text]) => pen.measureText(text).width));
    const left = chart.y.label ? widest + 2 * em : 0, right = width - 0.6 * em;
    const top = 0.5 * em, bottom = height - (chart.x.label ? 2.7 * em : 0);
    const place = (x, y) => [left + x * (right - left), bottom + y * (top - bottom)];
    for (const [at, text] of chart.x.ticks) {
      stroke(pen, RULE, 1, place(at, 0), place(at, 1));
      write(pen, text, place(at, 0)[0], bottom + 0.8 * em);
    }
    for (const [at, text] of chart.y.ticks) {
      stroke(pen, RULE, 1, place(0, at), place(1, at));
      write(pen, text, left - 0.3 * em, place(0, at)[1], "right");
    }
    write(pen, chart.x.label, (left + right) / 2, bottom + 2 * em);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(chart.y.label, -height / 2 + em, 0.7 * em, height - 2 * em);
    pen.restore();

    clipTo(pen, left, 0, width - left, bottom + 2);
    for (const mark of marks) drawMark(pen, mark, reached(mark, now), place, em / 12);
    if (chart.clock && !finished) {
      const [start, end, margin] = chart.clock;
      const at = margin + (1 - 2 * margin) * (now - start) / (end - start);
      stroke(pen, "#0003", 1, place(at, 0), place(at, 1));
    }
    pen.restore();
  }
}

function drawMark(pen, mark, count, place, scale) {
  const points = mark.x.slice(0, count).map((x, i) => x === null || mark.y[i] === null ? null : place(x, mark.y[i]));
  const { shape, colour } = mark, width = mark.width * scale;
  pen.save();
  pen.globalAlpha = mark.opacity;
  if (shape === "box") {
    const [[x, y], [farX, farY]] = points;
    Object.assign(pen, { fillStyle: colour }).fillRect(x, y, farX - x, farY - y);
  } else if (shape === "dots") {
    for (const point of points) if (point) disc(pen, colour, ...point, width / 2);
  } else if (shape === "arrows") {
    for (let i = 0; i < count; i += 2) drawArrow(pen, colour, width, points[i], points[i + 1]);
  } else {
    pen.setLineDash(DASHES[shape] ?? []);
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: shape === "dashes" ? "butt" : "round" });
    pen.beginPath();
    points.forEach((point, i) => point && (points[i - 1] ? pen.lineTo(...point) : pen.moveTo(...point)));
    pen.stroke();
    const growing = count < mark.x.length && mark.width >= 1.5;
    if (growing && points.at(-1)) disc(pen, colour, ...points.at(-1), width / 2 + 2.5);
  }
  pen.restore();
}

function drawArrow(pen, colour, width, tail, tip) {
  const heading = Math.atan2(tip[1] - tail[1], tip[0] - tail[0]), size = 3 + 1.5 * width;
  const barb = turn => [tip[0] - size * Math.cos(heading + turn), tip[1] - size * Math.sin(heading + turn)];
  stroke(pen, colour, width, tail, tip);
  stroke(pen, colour, width, barb(0.5), tip, barb(-0.5));
}
