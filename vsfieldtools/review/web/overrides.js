// Writing choices into the user's override files.
// A line is its `text`, and if it forces anything, the frames `first` to `last` and their `code`.

const isPattern = code => !code.includes(" ");

function lineOf(first, last, code) {
  if (isPattern(code)) code = new Set(code).size > 1 ? code.slice(0, last + 1 - first) : code[0];
  return { first, last, code, text: `${first}${last > first ? `,${last}` : ""} ${code}`, own: true };
}

// Lines that give the frames from `first` on these codes, which repeat in a cycle. A null code forces nothing.
function linesOf(first, codes, cycle) {
  const lines = [];
  for (let start = 0, stop; start < codes.length; start = stop) {
    stop = start + 1;
    if (!codes[start]) continue;
    while (codes[stop] && (stop - start < cycle || codes[stop] === codes[stop - cycle])) stop++;
    lines.push(lineOf(first + start, first + stop - 1, codes.slice(start, Math.min(stop, start + cycle)).join("")));
  }
  return lines;
}

// What is left of a line when the frames `first` to `last` are taken from it. The user's own stays as a comment.
function without(line, { first, last }) {
  const turn = isPattern(line.code) ? (last + 1 - line.first) % line.code.length : 0;
  return [
    !line.own && { text: `# replaced: ${line.text.trim()}` },
    line.first < first && lineOf(line.first, first - 1, line.code),
    line.last > last && lineOf(last + 1, line.last, line.code.slice(turn) + line.code.slice(0, turn)),
  ].filter(Boolean);
}

// A match is counted from a frame's first field, unless the user's file names the other.
function matchCode(match, order) {
  return (page.cadences.reference ?? order) === order ? match : { p: "b", c: "c", u: "n" }[match];
}

// By file, the lines that force a choice on a range.
function linesFor({ choice, first, last, order }) {
  const { decimates, period } = page.cadences;
  if (choice.kind === "automatic") return {};
  if (choice.kind === "video") {
    return decimates ? { decimate_ovr: [lineOf(first, last, "v")] } : { ovr: [lineOf(first, last, "lh"[order])] };
  }
  const plans = span(first, last).map(frame => planned(choice, frame)), cycle = choice.runs ? cycleOf(choice.runs) : 1;
  const ovr = linesOf(first, plans.map(plan => plan && matchCode(plan.match, order)), cycle);
  if (!decimates) return { ovr };
  if (choice.kind === "30p") return { ovr, decimate_ovr: [lineOf(first, last, "v")] };
  // A pattern of another rate than the result's cannot say which frames go.
  const fits = pace(choice.runs) > 2 && Math.abs((period ?? pace(choice.runs)) - pace(choice.runs)) < 1e-6;
  const drops = fits ? linesOf(first, plans.map(plan => plan && (plan.repeats ? "-" : "+")), cycle) : [];
  return { ovr, decimate_ovr: [lineOf(first, last, "f"), ...drops] };
}

const userLines = {};

function linesIn(file) {
  if (!userLines[file]) {
    const base = page.files[file].base.trimEnd();
    userLines[file] = base ? base.split(LINE_END).map(text => ({ text })) : [];
    for (const [number, first, last, code] of page.cadences.lines[file]) {
      Object.assign(userLines[file][number - 1], { first, last, code });
    }
  }
  return userLines[file];
}

// A file with the `lines` of some ranges and single frames. Where they overlap, the shorter wins.
function rewritten(file, ranges, singles) {
  const lines = [...linesIn(file)];
  for (const range of ranges.toSorted((a, b) => (b.last - b.first) - (a.last - a.first))) {
    for (let k = lines.length - 1; k >= 0; k--) {
      if (lines[k].first <= range.last && lines[k].last >= range.first) lines.splice(k, 1, ...without(lines[k], range));
    }
    lines.push(...range.lines[file] ?? []);
  }
  const added = singles.filter(single => single.file === file).flatMap(single => single.lines);
  return [...lines.map(line => line.text), ...added].join("\n") + "\n";
}
