// Moving between the items, the keyboard and saving. What an item does is up to `tool`.

const items = [...document.querySelectorAll(".item")];
const saveButtons = [...document.querySelectorAll("header button")];
const saved = {};
let current = null;

const linkTo = item => document.querySelector(`#timeline a[href="#${item.id}"]`);
const isUnsaved = file => saved[file] !== tool.contents(file);

function refresh() {
  const changed = new Set(tool.changed());
  for (const item of items) {
    if (item.classList.contains("changed") === changed.has(item)) continue;
    for (const element of [item, linkTo(item)]) element.classList.toggle("changed");
  }
  if (saveButtons.length) byId("count").textContent = changed.size ? `${changed.size} changed` : "No changes";
  for (const button of saveButtons) button.classList.toggle("unsaved", isUnsaved(button.dataset.file));
}

function select(item, scroll) {
  if (!item) return;
  if (item !== current) {
    for (const each of [current, item].filter(Boolean)) {
      each.classList.toggle("current", each === item);
      linkTo(each).setAttribute("aria-current", each === item);
    }
    current = item;
    tool.open(item);
  }
  if (scroll) {
    item.focus({ preventScroll: true });
    item.style.scrollMarginTop = `${document.querySelector("header").offsetHeight + 4}px`;
    item.scrollIntoView({ block: "start" });
  }
}

function move(way) {
  select(items[items.indexOf(current) + way] ?? current, true);
}

function nextSection(way) {
  const sections = items.filter(item => item.matches("article")), now = sections.indexOf(current);
  select(sections.at(now < 0 ? Math.min(way, 0) : (now + way) % sections.length), true);
}

function save(file) {
  saved[file] = tool.contents(file);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([saved[file]], { type: "text/plain" }));
  link.download = page.stem + page.files[file].suffix;
  link.click();
  refresh();
}

const KEYS = {
  j: () => move(1),
  k: () => move(-1),
  arrowdown: () => move(1),
  arrowup: () => move(-1),
  arrowright: () => clock.step(1),
  arrowleft: () => clock.step(-1),
  " ": () => byId("loop").click(),
  x: () => byId("slow").click(),
  t: shifted => nextSection(shifted ? -1 : 1),
};

document.addEventListener("keydown", event => {
  const key = event.key.toLowerCase(), typing = event.target.matches("select, [type=number]");
  // Many keyboards need AltGr or Option for the square brackets.
  const modified = event.metaKey || (event.ctrlKey || event.altKey) && !"[]".includes(key);
  if (modified && key === "s" && !event.altKey && saveButtons.length) {
    if (typing) current.focus({ preventScroll: true });
    Object.keys(page.files).filter(isUnsaved).forEach(save);
  } else if (modified || !current) return;
  else if (typing) {
    if (key !== "escape" && (key !== "enter" || event.target.matches("select"))) return;
    current.focus({ preventScroll: true });
  } else if (key === " " && event.target.matches("button, summary")) return;
  else if (Object.hasOwn(KEYS, key)) KEYS[key](event.shiftKey);
  else if (tool.key(key, event.shiftKey)) refresh();
  else return;
  event.preventDefault();
});

for (const item of items) {
  item.addEventListener("click", () => select(item, false));
  linkTo(item).addEventListener("click", event => {
    event.preventDefault();
    select(item, true);
  });
}
for (const button of saveButtons) {
  saved[button.dataset.file] = tool.contents(button.dataset.file);
  button.addEventListener("click", () => save(button.dataset.file));
}
addEventListener("beforeunload", event => {
  if (Object.keys(page.files).some(isUnsaved)) event.preventDefault();
});
select(items[0], false);
refresh();
