// Plays a film: one clock, and the panels that follow it.

const byId = id => document.getElementById(id);

class Player {
  film = null;
  panels = [];
  position = 0; // the share of the film that has been played
  playing = false;
  theory = true; // whether the equations are drawn
  message = "";

  constructor() {
    byId("play").onclick = () => this.play(!this.playing);
    byId("position").oninput = ({ target }) => this.seek(target.value / target.max);
    new ResizeObserver(() => this.draw()).observe(byId("panels"));
  }

  // The key panel comes first, which on a phone is next to Play.
  show(film) {
    this.film = film;
    this.panels = film?.panels.map(charts => new ChartPanel(charts)) ?? [];
    if (film?.lives) this.panels.splice(1, 0, new LivesPanel(film.lives, film.unit));
    byId("panels").replaceChildren(...this.panels.map(panel => panel.figure));
    for (const button of [byId("play"), ...byId("downloads").querySelectorAll("button")]) button.disabled = !film;
    this.draw();
  }

  say(message) {
    this.message = message;
    this.draw();
  }

  seek(position) {
    this.position = Math.min(position, 1);
    if (this.position === 1) this.playing = false;
    this.draw();
  }

  play(playing) {
    cancelAnimationFrame(this.frame);
    this.playing = playing;
    this.seek(playing && this.position === 1 ? 0 : this.position);
    let before;
    const step = time => {
      if (!this.playing) return;
      const seconds = Math.min(time - (before ?? time), 250) / 1000 * byId("speed").value;
      before = time;
      this.seek(this.position + seconds / this.film.pace.at(-1)[0]);
      this.frame = requestAnimationFrame(step);
    };
    this.frame = requestAnimationFrame(step);
  }

  // The model's time, and the name of the pace if that varies.
  moment() {
    const { pace, wholeSteps } = this.film, seconds = this.position * pace.at(-1)[0];
    const next = Math.max(pace.findIndex(([at]) => at >= seconds), 1);
    const [[early, from], [late, to]] = [pace[next - 1], pace[next]];
    const now = this.position === 1 ? to : from + (to - from) * (seconds - early) / (late - early);
    const name = next % 2 ? `close-up ${(next + 1) / 2}` : "winding on";
    return [wholeSteps ? Math.floor(now) : now, pace.length > 2 ? name : ""];
  }

  draw() {
    const { film, playing, theory } = this, finished = this.position === 1;
    setText(byId("play"), playing ? "Pause" : finished ? "Replay" : "Play");
    byId("position").value = this.position * byId("position").max;
    const [now, pace] = film ? this.moment() : [];
    const notices = film?.notices.filter(([since]) => since <= now).map(([, text]) => text) ?? [];
    setText(byId("status"), this.message || notices.slice(0, 4).join(" "));
    if (!film) return setText(byId("clock"), "");
    const digits = film.wholeSteps ? 0 : Math.min(Math.max(2 - Math.floor(Math.log10(film.end || 1)), 0), 20);
    const clock = `${film.unit} ${now.toFixed(digits)} of ${+film.end.toPrecision(6)}`;
    setText(byId("clock"), [clock, finished ? "finished" : pace].filter(Boolean).join(" · "));
    byId("position").ariaValueText = clock;
    for (const panel of this.panels) panel.draw({ now, theory, playing, finished });
  }
}
