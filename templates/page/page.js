"use strict";
// Chart text reaches the document only as text nodes.
const byId = (id) => document.getElementById(id);
const { boxes, steps } = JSON.parse(byId("data").textContent);
const view = byId("view");
const svg = view.querySelector("svg");
const shapeOf = (number) => svg.querySelector(`[data-box="${number}"]`);

function element(tag, ...children) {
  const made = document.createElement(tag);
  for (const child of children) made.append(child);
  return made;
}

function unmark(name) {
  for (const shape of svg.querySelectorAll(`.${name}`)) shape.classList.remove(name);
}

// The camera: which point of the picture is in the middle, and how large it is drawn.

const whole = (({ x, y, width, height }) => ({ x, y, width, height }))(svg.viewBox.baseVal);
const camera = { x: 0, y: 0, scale: 1, isFitted: true };

function aim(x, y, scale) {
  Object.assign(camera, { x, y, scale, isFitted: false });
  const width = view.clientWidth / scale;
  const height = view.clientHeight / scale;
  svg.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
}

function fittingScale() {
  const room = Math.min(view.clientWidth / whole.width, view.clientHeight / whole.height);
  return Math.min(0.95 * room, 1.5) || 1;
}

function fit() {
  aim(whole.x + whole.width / 2, whole.y + whole.height / 2, fittingScale());
  camera.isFitted = true;
}

function pan(dx, dy) {
  aim(camera.x + dx / camera.scale, camera.y + dy / camera.scale, camera.scale);
}

// The point that is dx and dy from the middle of the view stays where it is.
function zoom(factor, dx = 0, dy = 0) {
  const scale = Math.min(Math.max(camera.scale * factor, fittingScale() / 4), 8);
  const shift = 1 / camera.scale - 1 / scale;
  aim(camera.x + dx * shift, camera.y + dy * shift, scale);
}

function zoomAt(factor, x, y) {
  const frame = view.getBoundingClientRect();
  zoom(factor, x - frame.left - frame.width / 2, y - frame.top - frame.height / 2);
}

function reveal(number) {
  const { x, y, width, height } = shapeOf(number).getBBox();
  const [across, down] = [x + width / 2, y + height / 2];
  const isInSight =
    2 * Math.abs(across - camera.x) * camera.scale < view.clientWidth - 40 &&
    2 * Math.abs(down - camera.y) * camera.scale < view.clientHeight - 40;
  if (!isInSight && !camera.isFitted) aim(across, down, camera.scale);
}

const pointers = new Map();
let travelled = 0;

view.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  if (!pointers.size) travelled = 0;
  pointers.set(event.pointerId, event);
});
addEventListener("pointermove", (event) => {
  const last = pointers.get(event.pointerId);
  if (!last) return;
  const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
  const other = [...pointers.values()].find((each) => each !== last);
  if (other) zoomAt(apart(event, other) / (apart(last, other) || 1), other.clientX, other.clientY);
  else pan(last.clientX - event.clientX, last.clientY - event.clientY);
  travelled += apart(event, last);
  pointers.set(event.pointerId, event);
});
for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, (event) => pointers.delete(event.pointerId));
}
view.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoomAt(Math.exp(-pixels / (event.ctrlKey ? 100 : 500)), event.clientX, event.clientY);
  },
  { passive: false },
);
addEventListener("resize", () => (camera.isFitted ? fit() : pan(0, 0)));

// The details of one state.

function link(number) {
  const button = element("button", boxes[number].title);
  button.className = "link";
  button.onclick = () => {
    select(number);
    reveal(number);
  };
  return button;
}

const links = (numbers) => numbers.flatMap((number, i) => (i ? [", ", link(number)] : [link(number)]));
const terms = (facts) => facts.flatMap(([key, ...value]) => [element("dt", key), element("dd", ...value)]);

function listed(heading, rows, show) {
  if (!rows.length) return [];
  return [element("h3", heading), element("ul", ...rows.map((row) => element("li", ...show(row))))];
}

function select(number) {
  const box = boxes[number];
  unmark("selected");
  shapeOf(number).classList.add("selected");
  const facts = box.parent === null ? box.facts : [...box.facts, ["inside", link(box.parent)]];
  byId("details").replaceChildren(
    element("h2", box.title),
    element("dl", ...terms(facts)),
    ...listed("Transitions", box.out, (row) => [row.text, row.boxes.length ? " → " : "", ...links(row.boxes)]),
    ...listed("Reached from", box.in, (row) => [...links(row.boxes), ": ", row.text]),
  );
}

view.addEventListener("click", (event) => {
  const shape = event.target.closest("[data-box], [data-source]");
  if (travelled < 5) select(shape?.dataset.box ?? shape?.dataset.source ?? 0);
});
for (const shape of svg.querySelectorAll(".state:not(.chart)")) {
  shape.setAttribute("tabindex", "0");
  shape.setAttribute("role", "button");
  shape.onkeydown = (event) => event.key === "Enter" && select(shape.dataset.box);
}

// The steps of a run or a journal.

let current = 0;

function go(index) {
  if (!steps.length) return;
  const rows = byId("steps").children;
  rows[current].removeAttribute("aria-current");
  current = Math.min(Math.max(index, 0), steps.length - 1);
  const step = steps[current];
  rows[current].setAttribute("aria-current", "step");
  rows[current].scrollIntoView({ block: "nearest" });
  byId("slider").value = current;
  byId("previous").disabled = current === 0;
  byId("next").disabled = current === steps.length - 1;
  byId("step").replaceChildren(...terms([["active", ...links(step.boxes)], ...step.facts]));
  unmark("active");
  unmark("lit");
  for (let number of step.boxes) {
    for (; number; number = boxes[number].parent) shapeOf(number).classList.add("active");
  }
  for (const number of step.arrows) {
    for (const part of svg.querySelectorAll(`[data-arrow="${number}"]`)) part.classList.add("lit");
  }
  if (step.boxes.length) reveal(step.boxes[0]);
}

steps.forEach((step, index) => {
  const row = element("li", element("span", String(step.number)), step.title);
  row.classList.toggle("refused", step.refused);
  row.onclick = () => go(index);
  byId("steps").append(row);
});
byId("run").hidden = !steps.length;
byId("slider").max = steps.length - 1;
byId("slider").oninput = (event) => go(Number(event.target.value));

// Buttons and keys.

const KEYS = {
  "+": () => zoom(1.25),
  "=": () => zoom(1.25),
  "-": () => zoom(0.8),
  0: fit,
  ArrowLeft: () => pan(-60, 0),
  ArrowRight: () => pan(60, 0),
  ArrowUp: () => pan(0, -60),
  ArrowDown: () => pan(0, 60),
  n: () => go(current + 1),
  p: () => go(current - 1),
  Home: () => go(0),
  End: () => go(steps.length - 1),
  Escape: () => select(0),
};
const BUTTONS = { "zoom-in": "+", "zoom-out": "-", fit: "0", next: "n", previous: "p" };
for (const [id, key] of Object.entries(BUTTONS)) byId(id).onclick = KEYS[key];
addEventListener("keydown", (event) => {
  const isSliders = event.target.id === "slider" && event.key.startsWith("Arrow");
  if (event.ctrlKey || event.metaKey || event.altKey || isSliders || !KEYS[event.key]) return;
  event.preventDefault();
  KEYS[event.key]();
});

fit();
select(0);
go(0);
