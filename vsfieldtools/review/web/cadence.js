// What a choice for a range does to each of its source frames, and the frames that it would give.
// A choice has a `kind`: "pattern" (with `runs` of fields and a `phase`), "30p", "video" or "automatic".

const CUTS = new Set(page.cuts);  // The first field of each shot.
const FILM = 0;  // The kind of a picture that `ivtc` found.

const sum = numbers => numbers.reduce((a, b) => a + b, 0);
const span = (first, last) => Array.from({ length: Math.max(0, last + 1 - first) }, (_, k) => first + k);
const pace = runs => sum(runs) / runs.length;
const cycleOf = runs => sum(runs) / (sum(runs) % 2 ? 1 : 2);  // In frames.

// A frame belongs to the shot of its first field.
function shotOf(frame) {
  const edges = [0, ...page.cuts.map(field => field + 1 >> 1), page.frames];
  return { first: edges.findLast(edge => edge <= frame), last: edges.find(edge => edge > frame) - 1 };
}

function begins({ runs, phase }, field) {
  let place = (field + phase + sum(runs)) % sum(runs);
  for (const run of runs) if (place > 0) place -= run;
  return place === 0;
}

// The match that a pattern gives a frame, and whether the frame before shows the same picture.
function inPattern(choice, frame) {
  const repeats = !begins(choice, 2 * frame - 1) && !begins(choice, 2 * frame);
  return { match: begins(choice, 2 * frame + 1) ? "p" : "c", repeats };
}

const pairOf = (frame, match) => [0, 1].map(k => 2 * frame + "pcu".indexOf(match) - 1 + k);

// As `inPattern`, but null for a frame whose match would cross a cut. That one is left to `ivtc`.
function planned(choice, frame) {
  const { match, repeats } = choice.kind === "30p" ? { match: "c", repeats: false } : inPattern(choice, frame);
  const [first, second] = pairOf(frame, match);
  if (first < 0 || CUTS.has(second)) return null;
  return { match, repeats: repeats && frame > 0 && ![-1, 0].some(k => CUTS.has(2 * frame + k)) };
}

// The share of the fields that a choice joins and parts as the picture does, among those where that is sure.
function fit(choice, { first, last }) {
  const pattern = { "30p": { runs: [2], phase: 0 }, video: { runs: [1], phase: 0 } }[choice.kind] ?? choice;
  const cycle = span(0, sum(pattern.runs) - 1).map(field => begins(pattern, field) ? 1 : 2);
  let [sure, agreed] = [0, 0];
  for (let field = 2 * first + 1; field < 2 * last + 2; field++) {
    const digit = Number(page.cadences.joins[field >> 1]), found = field & 1 ? Math.floor(digit / 3) : digit % 3;
    sure += found > 0;
    agreed += found === cycle[field % cycle.length];
  }
  return sure ? agreed / sure : null;
}

// The pictures that a choice makes of some frames, each with its length in fields.
function picturesOf(choice, excerpt, first, last, automatic) {
  const video = page.cadences.byField ? 1 : 2;
  if (choice.kind === "video") {
    const length = page.cadences.period ? 1 : video;
    return span(2 * first, 2 * last + 1).filter(field => field % length === 0).map(field => ({ pair: [field, field], length }));
  }
  if (choice.kind === "automatic") {
    const film = page.cadences.period ?? pace(page.cadences.patterns[0].runs);
    const lengthOf = (a, b, kind) => kind === FILM ? film : a < b ? 2 : page.cadences.period ? 1 : a % video ? 0 : video;
    return automatic
      .filter(([a, b]) => b >> 1 >= first && b >> 1 <= last && hasFields(excerpt, [a, b]))
      .map(([a, b, kind]) => ({ pair: [a, b], length: lengthOf(a, b, kind) }))
      .filter(picture => picture.length);
  }
  const length = choice.kind === "30p" ? 2 : pace(choice.runs);
  return span(first, last).flatMap(frame => {
    const plan = planned(choice, frame);
    return plan?.repeats ? [] : [{ pair: plan ? pairOf(frame, plan.match) : [2 * frame, 2 * frame], length }];
  });
}

// Frames with the `start` and `length` of each. An excerpt lasts as long as its part of the result.
function timed(excerpt, frames) {
  let time = excerpt.start;
  return frames
    .map(frame => ({ ...frame, excerpt, start: (time += frame.length) - frame.length }))
    .filter(frame => frame.start < excerpt.start + excerpt.length - 1e-3);
}

const frameAt = (frames, time) => frames.findLast(frame => frame.start <= time) ?? frames[0];

// The result as it would be with a choice for the frames `first` to `last`.
function preview(choice, { first, last }, { excerpts, automatic }) {
  return excerpts.flatMap(excerpt => {
    const made = picturesOf(choice, excerpt, Math.max(first, excerpt.from), Math.min(last, excerpt.to), automatic);
    const before = excerpt.results.filter(each => each.pair[1] >> 1 < first);
    const after = excerpt.results.filter(each => each.pair[1] >> 1 > last);
    const frames = timed(excerpt, [...before, ...made, ...after]);
    if (!frames.length) return timed(excerpt, excerpt.results);
    if (!page.cadences.period) return frames;
    // A constant rate thins or repeats the pictures to fill its own frames.
    const slots = timed(excerpt, excerpt.results);
    return slots.map(({ start, length }) => ({ ...frameAt(frames, start + length / 4), start, length }));
  });
}
