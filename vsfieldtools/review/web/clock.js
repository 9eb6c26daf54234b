// Stepping and looping. Times are in the unit of `page.rate`: fields of the source, or frames.

const byId = id => document.getElementById(id);
const isPressed = id => byId(id).getAttribute("aria-pressed") === "true";
const press = (id, pressed) => byId(id).setAttribute("aria-pressed", pressed);
const LINE_END = /\r\n|\r|\n/;

const clock = {
  SLOW: 0.2,
  time: 0,
  // What is shown: its `length`, the `stops()` that a step goes between, and `show(time)`.
  reel: null,
  request: 0,

  load(reel, time) {
    this.reel = reel;
    this.seek(time);
  },

  seek(time) {
    this.time = time;
    this.reel?.show(time);
  },

  step(way) {
    this.loop(false);
    if (!this.reel) return;
    const stops = this.reel.stops(), now = stops.findLastIndex(stop => stop <= this.time);
    this.seek(stops.at((now + way) % stops.length));
  },

  loop(looping) {
    press("loop", looping);
    cancelAnimationFrame(this.request);
    let before = null;
    const advance = now => {
      const seconds = (now - (before ?? now)) / 1000 * (isPressed("slow") ? this.SLOW : 1);
      before = now;
      if (this.reel) this.seek((this.time + seconds * page.rate) % this.reel.length);
      this.request = requestAnimationFrame(advance);
    };
    if (looping) this.request = requestAnimationFrame(advance);
  },
};

for (const button of document.querySelectorAll("[data-step]")) button.onclick = () => clock.step(Number(button.dataset.step));
byId("loop").onclick = () => clock.loop(!isPressed("loop"));
byId("slow").onclick = () => press("slow", !isPressed("slow"));
