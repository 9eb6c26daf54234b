// Items that are single frames: a scan's pan is nudged, and a tape's dropout is rejected or drawn.

const pans = item => [...item.querySelectorAll("input[type=number]")];
const nudged = input => input.value === "" ? 0 : input.valueAsNumber - Number(input.defaultValue);
const offset = (item, image) => pans(item).map(input => `${nudged(input) * image.dataset.scale}px`).join(" ");

// What a frame's choice does to a file, or null.
function change(item) {
  const inputs = pans(item);
  if (!inputs.length) {
    const choice = item.querySelector("input:checked").dataset;
    return choice.file ? choice : null;
  }
  const values = inputs.map(input => (Number(input.defaultValue) + nudged(input)).toFixed(3)).map(Number);
  const angle = item.dataset.angle ? [0, 0, item.dataset.angle] : [];
  return inputs.some(nudged) ? { file: "hintfile", lines: [item.dataset.frame, ...values, ...angle].join(" ") } : null;
}

function changesIn(item) {
  const drawn = [...item.querySelectorAll(".sheet button")].map(box => ({ file: "marks", lines: box.title }));
  return [change(item), ...drawn].filter(Boolean);
}

// A frame among its neighbours, and the time of its own.
function reelOf(item) {
  const own = item.dataset.frame, [before, after] = item.querySelectorAll(".before, .after");
  const images = { ...JSON.parse(item.querySelector("script").textContent), [own]: [before.src, after.src] };
  const numbers = Object.keys(images);
  return {
    home: numbers.indexOf(own),
    length: numbers.length,
    stops: () => [...numbers.keys()],
    show(time) {
      const number = numbers[Math.floor(time)];
      if (before.src !== images[number][0] || after.src !== images[number][1]) [before.src, after.src] = images[number];
      after.style.translate = number === own ? offset(item, after) : "";
      byId("position").textContent = `Frame ${number}${number === own ? "" : ", a neighbour"}`;
    },
  };
}

const tool = {
  changed: () => items.filter(item => changesIn(item).length),

  contents(file) {
    const changes = items.flatMap(changesIn).filter(each => each.file === file);
    const removed = new Set(changes.map(each => each.removes).filter(Boolean));
    const kept = page.files[file].base.split(LINE_END).filter(line => !removed.has(line));
    return [...kept, ...changes.map(each => each.lines).filter(Boolean)].join("\n").trim() + "\n";
  },

  open(item) {
    if (clock.reel) clock.seek(clock.reel.home);
    item.querySelector(".row").after(byId("controls"));
    const reel = reelOf(item);
    clock.load(reel, reel.home);
  },

  update() {
    for (const moved of document.querySelectorAll(".moved")) moved.style.translate = offset(moved.closest(".item"), moved);
    if (!isPressed("loop")) clock.seek(clock.reel.home);
  },

  key(key, shifted) {
    const [axis, way] = { a: [0, -1], d: [0, 1], w: [1, -1], s: [1, 1] }[key] ?? [];
    const pan = pans(current)[axis], choice = current.querySelectorAll("input[type=radio]")[Number(key) - 1];
    if (pan) pan.value = Number((Number(pan.value) + way * (shifted ? 0.1 : 1)).toFixed(3));
    else if (choice) choice.checked = true;
    else return false;
    this.update();
    return true;
  },
};

document.addEventListener("input", () => { tool.update(); refresh(); });

for (const sheet of document.querySelectorAll(".sheet")) {
  const item = sheet.closest(".item"), size = [Number(sheet.dataset.width), Number(sheet.dataset.height)];
  const place = event => {
    const { left, top, width, height } = sheet.getBoundingClientRect();
    const shares = [(event.clientX - left) / width, (event.clientY - top) / height];
    return shares.map((share, axis) => Math.min(Math.max(Math.round(share * size[axis]), 0), size[axis] - 2));
  };
  sheet.addEventListener("pointerdown", down => {
    if (down.button || down.target.matches("button")) return;
    const start = place(down), box = document.createElement("button");
    box.addEventListener("click", () => { box.remove(); refresh(); });
    sheet.setPointerCapture(down.pointerId);
    sheet.onpointermove = move => {
      const end = place(move), [x, y] = start.map((value, axis) => Math.min(value, end[axis]));
      const [width, height] = start.map((value, axis) => Math.abs(value - end[axis]) + 2);
      const [left, top, wide, high] = [x, y, width, height].map((value, k) => `${100 * value / size[k % 2]}%`);
      Object.assign(box.style, { left, top, width: wide, height: high });
      box.title = [item.dataset.frame, item.querySelector("select").value, x, y, width, height].join(" ");
      sheet.append(box);
    };
    sheet.onlostpointercapture = () => { sheet.onpointermove = null; refresh(); };
  });
}
