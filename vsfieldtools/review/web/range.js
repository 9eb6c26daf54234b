// Items that are ranges, and the choices for them.

const GOOD_FIT = 0.95;
const controls = byId("controls"), shelf = controls.parentElement;
// By item: the frames `first` to `last`, their `choice` and its `lines`, the `pattern` on view, and `singles`
// by the result's frame.
const states = new Map();
let data, state, player;

const isSame = (a, b) => a?.kind === b?.kind && a?.runs === b?.runs && a?.phase === b?.phase;

// A pattern's phases, each named by its matches from the first frame of the range on.
function phasesOf({ name, runs }) {
  const frames = span(state.first, state.first + cycleOf(runs) - 1);
  const phases = span(0, sum(runs) - 1).map(phase => {
    const plans = frames.map(frame => inPattern({ runs, phase }, frame));
    const letters = plans.map(plan => plan.repeats ? `(${plan.match})` : plan.match).join("");
    return { kind: "pattern", runs, phase, name: `${name} ${letters.length > 24 ? `phase ${phase + 1}` : letters}` };
  });
  // In frames. Where a cycle is a whole number of them, the phases that are a field out come last.
  const fields = sum(runs), delay = ({ phase }) => {
    const late = (fields - phase) % fields;
    return (late + late % 2 * fields) / 2;
  };
  return phases.toSorted((a, b) => delay(a) - delay(b));
}

function kinds() {
  return [
    data.automatic && { kind: "automatic", name: "Automatic", key: "a" },
    // Where every frame is kept, whole frames are one of the phases of 2:2.
    page.cadences.period !== 2 && { kind: "30p", name: "30p", key: "p" },
    { kind: "video", name: "Video", key: "v" },
  ].filter(Boolean);
}

// What can be done to one frame of the result by itself.
function singlesFor({ pair, excerpt, reason }) {
  const frame = pair[1] >> 1, { order } = excerpt, kept = Math.max(0, frame - (reason === "after a loss"));
  const matches = [..."pcu"].filter(match => `${pairOf(frame, match)}` !== `${pair}` && hasFields(excerpt, pairOf(frame, match)));
  const drops = [
    { name: `Drop source frame ${frame}`, file: "decimate_ovr", lines: [`${frame} -`] },
    { name: `Keep source frame ${kept}`, file: "decimate_ovr", lines: [`${kept} +`] },
  ];
  return [
    ...matches.map(match => ({
      name: `Match ${match}`, file: "ovr", lines: [`${frame} ${matchCode(match, order)}`, `${frame} -`], pair: pairOf(frame, match),
    })),
    pair[0] !== pair[1] && hasFields(excerpt, [2 * frame])
      && { name: "Deinterlace", file: "ovr", lines: [`${frame} ${"lh"[order]}`], pair: [2 * frame, 2 * frame] },
    ...page.cadences.decimates ? drops : [],
  ].filter(Boolean);
}

function change(values) {
  Object.assign(state, values);
  state.lines = state.choice && linesFor(state);
  showChoices();
  refresh();
}

function chooseSingle(result, single) {
  if (single) state.singles.set(result.n, single);
  else state.singles.delete(result.n);
  change({});
}

function showSingles(result) {
  if (!page.cadences) return [];
  const chosen = state.singles.get(result.n), tiles = [];
  const plain = element("div", { className: "plain" }, element("b", {}, `Frame ${result.n} by itself`));
  [null, ...singlesFor(result)].forEach((single, k) => {
    const input = radio("single", chosen?.name === single?.name, () => chooseSingle(result, single));
    const caption = [input, ` ${k + 1}. ${single?.name ?? "Leave it so"}`];
    if (single?.pair) tiles.push(player.tile(`single-${k + 1}`, [{ excerpt: result.excerpt, pair: single.pair }], caption));
    else plain.append(element("label", {}, ...caption));
  });
  byId("single").replaceChildren(...tiles.map(tile => tile.label), plain);
  return tiles;
}

function verdict(choice, frames) {
  const inside = frames.filter(frame => frame.pair[1] >> 1 >= state.first && frame.pair[1] >> 1 <= state.last);
  const count = inside.filter(combs).length, share = choice && choice.kind !== "automatic" ? fit(choice, state) : null;
  return element("small", {},
    share === null ? "" : element("span", { className: share > GOOD_FIT ? "fits" : "" }, `Fits ${Math.floor(100 * share)}%. `),
    count ? element("span", { className: "combed" }, `${count} of ${inside.length} shown ${count > 1 ? "comb" : "combs"}.`) : "");
}

function choiceTile(choice, name) {
  const frames = choice ? preview(choice, state, data) : player.results, chosen = isSame(choice, state.choice);
  const caption = [radio("range", chosen, () => change({ choice })), ` ${choice?.name ?? "As it is now"}`];
  return { ...player.tile(name, frames, caption, verdict(choice, frames)), chosen };
}

function describe() {
  const { choice, first, last, singles } = state;
  const name = choice?.runs ? phasesOf(page.cadences.patterns.find(each => each.runs === choice.runs)).find(each => isSame(each, choice)).name : choice?.name;
  const parts = [...singles].map(([n, single]) => `Frame ${n}: ${single.name}.`);
  current.querySelector(".chosen").textContent = [choice ? `Source frames ${first} to ${last}: ${name}.` : "", ...parts].join(" ");
}

function showChoices() {
  const source = player.tile("source", player.sources, ["Source"]), hadFocus = document.activeElement.matches("#controls [type=radio]");
  let tiles = [source, player.tile("now", player.results, ["Result"])], phases = [];
  if (page.cadences) {
    const { patterns } = page.cadences;
    tiles = [source, choiceTile(null, "now"), ...kinds().map(choice => choiceTile(choice, choice.kind))];
    phases = phasesOf(patterns[state.pattern]).map((choice, k) => choiceTile(choice, `phase-${k + 1}`));
    byId("phases").replaceChildren(...phases.map(tile => tile.label));
    byId("patterns").replaceChildren("Pattern:", ...patterns.map(({ name }, pattern) =>
      element("label", {}, radio("pattern", pattern === state.pattern, () => change({ pattern })), ` ${name}`)));
    for (const end of ["first", "last"]) byId(end).value = state[end];
    describe();
  }
  byId("kinds").replaceChildren(...tiles.map(tile => tile.label));
  if (hadFocus) current.focus({ preventScroll: true });
  tiles.push(...phases);
  player.play(tiles, tiles.find(tile => tile.chosen)?.frames ?? [], state);
  clock.seek(clock.time);
}

function setEnd(end, frame) {
  frame = Number.isFinite(frame) ? Math.min(Math.max(Math.round(frame), 0), page.frames - 1) : state[end];
  change(end === "first" ? { first: frame, last: Math.max(frame, state.last) } : { first: Math.min(frame, state.first), last: frame });
}

function nextPhase(way) {
  const phases = phasesOf(page.cadences.patterns[state.pattern]), now = phases.findIndex(each => isSame(each, state.choice));
  change({ choice: phases.at(now < 0 ? Math.min(way, 0) : (now + way) % phases.length) });
}

const RANGE_KEYS = {
  f: way => nextPhase(way),
  g: way => change({ pattern: (state.pattern + way + page.cadences.patterns.length) % page.cadences.patterns.length }),
  u: () => change({ choice: null, singles: new Map(), first: data.first, last: data.last }),
  s: () => change(shotOf(player.result.pair[1] >> 1)),
  "[": () => setEnd("first", player.result.pair[1] >> 1),
  "]": () => setEnd("last", player.result.pair[1] >> 1),
};

const tool = {
  changed: () => [...states].filter(([, each]) => each.choice || each.singles.size).map(([item]) => item),

  contents(file) {
    const all = [...states.values()];
    return rewritten(file, all.filter(each => each.choice), all.flatMap(each => [...each.singles.values()]));
  },

  open(item) {
    const script = item.querySelector("script");
    (script ? item : shelf).append(controls);
    player = clock.reel = null;
    if (!script) return;
    data = JSON.parse(script.textContent);
    const { first, last, order } = data;
    if (!states.has(item)) states.set(item, { first, last, order, choice: null, pattern: 0, singles: new Map() });
    state = states.get(item);
    player = new Player(data, showSingles);
    const result = player.results.find(each => each.n === data.frame) ?? player.results[0];
    showChoices();
    clock.load(player, result.start + result.length / 2);
  },

  key(key, shifted) {
    if (!player) return false;
    if (key === "z") byId("zoom").click();
    if (key === "z" || !page.cadences) return key === "z";
    const choice = kinds().find(each => each.key === key), singles = [null, ...singlesFor(player.result)];
    if (choice) change({ choice });
    else if (Object.hasOwn(RANGE_KEYS, key)) RANGE_KEYS[key](shifted ? -1 : 1);
    else if (Number(key) - 1 in singles) chooseSingle(player.result, singles[Number(key) - 1]);
    else return false;
    return true;
  },
};

if (page.cadences) {
  for (const end of ["first", "last"]) byId(end).onchange = event => setEnd(end, event.target.valueAsNumber);
  byId("shot").onclick = RANGE_KEYS.s;
}
