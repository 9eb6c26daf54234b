// Showing a range: several versions of the same frames, side by side and in step.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function radio(name, checked, choose) {
  return element("input", { type: "radio", name, checked, onchange: choose });
}

class Player {
  // `moved` is told of the result's frame whenever that changes, and returns the tiles that depend on it.
  constructor(data, moved) {
    this.length = 0;
    for (const excerpt of data.excerpts) {
      Object.assign(excerpt, { start: this.length, length: sum(excerpt.results.map(result => result.length)) });
      this.length += excerpt.length;
    }
    this.results = data.excerpts.flatMap(excerpt => timed(excerpt, excerpt.results));
    this.sources = data.excerpts.flatMap(excerpt => {
      const frames = span(excerpt.from, excerpt.to), length = excerpt.length / frames.length;
      return timed(excerpt, frames.map(frame => ({ pair: pairOf(frame, "c"), length })));
    });
    Object.assign(this, { moved, tiles: [], singles: [], finest: this.results, result: null });
    this.weaver = new Weaver(data.excerpts, () => clock.seek(clock.time));
    this.cells = this.results.map((result, k) => {
      const cell = element("span", { title: `Frame ${result.n}`, onclick: () => { clock.loop(false); this.goTo(result); } });
      cell.classList.toggle("doubtful", result.doubtful);
      cell.classList.toggle("after-gap", k > 0 && result.excerpt !== this.results[k - 1].excerpt);
      return cell;
    });
    byId("strip").replaceChildren(...this.cells);
  }

  goTo(result) {
    clock.seek(result.start + result.length / 2);
  }

  // A canvas that plays some frames, under a caption. Its `label` goes on the page.
  tile(name, frames, caption, note = "") {
    const [width, height] = frames[0].excerpt.size, canvas = element("canvas", { width, height });
    const label = element("label", { className: "tile", id: `tile-${name}` }, ...caption, canvas, note);
    return { label, canvas, frames, drawn: null };
  }

  // `chosen` are the frames of the user's choice, which are stepped through if they outnumber the result's.
  play(tiles, chosen, { first, last }) {
    Object.assign(this, { tiles, result: null, finest: chosen.length > this.results.length ? chosen : this.results });
    this.results.forEach(({ pair }, k) => this.cells[k].classList.toggle("inside", pair[1] >> 1 >= first && pair[1] >> 1 <= last));
  }

  stops() {
    return this.finest.map(frame => frame.start + frame.length / 2);
  }

  show(time) {
    const result = frameAt(this.results, time);
    if (result !== this.result) {
      this.result = result;
      this.results.forEach((each, k) => this.cells[k].classList.toggle("shown", each === result));
      byId("position").textContent = `Frame ${result.n}, from source frame ${result.pair[1] >> 1}. ${result.note}`;
      this.singles = this.moved(result);
    }
    byId("controls").setAttribute("aria-busy", !this.weaver.ready);
    if (!this.weaver.ready) return;
    for (const tile of [...this.tiles, ...this.singles]) {
      // Between steps the source keeps its own pace, but a still shows the frame that the result's came from.
      const own = tile.frames === this.sources && !isPressed("loop")
        && this.sources.find(frame => frame.pair[1] >> 1 === result.pair[1] >> 1);
      const frame = own || frameAt(tile.frames, time);
      if (frame !== tile.drawn) this.weaver.draw(tile.canvas, tile.drawn = frame);
    }
  }
}

byId("zoom").onclick = () => press("zoom", byId("controls").classList.toggle("zoomed"));
