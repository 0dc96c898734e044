"use strict";
const byId = (id) => document.getElementById(id);
const { frames, kinds } = JSON.parse(byId("data").textContent);

const MACROBLOCK = 16;
const COLOURS = {
  container: "#bbb", headers: "#777", shape: "#009e73", modes: "#f0e442", motion: "#d55e00",
  luma_interior: "#0072b2", luma_boundary: "#e69f00", chroma: "#cc79a7", alpha: "#56b4e9", intra_coder: "#639",
};
// Each path with the switch that shows it, from the lowest to the topmost.
const PATHS = {
  interior: "kinds", boundary: "kinds", merged: "kinds", intra: "intra", grid: "kinds", joins: "merges", vectors: "vectors",
};

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), 0);
const grouped = (number) => number.toLocaleString("en");
const isOn = (name) => byId(`show-${name}`).checked;
const chosenVops = (frame) => frame.vops.filter((vop) => ["", String(vop.object)].includes(byId("object").value));
const mostMacroblockBits = largest(frames.flatMap((frame) => frame.vops.map((vop) => largest(vop.macroblock_bits.flat()))));

function draw(parent, tag, attributes, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function drawMacroblockBits(parent, rows) {
  const group = draw(parent, "g", { class: "bits" });
  rows.forEach((row, y) => row.forEach((bits, x) => {
    if (!bits) return;
    const place = { x: x * MACROBLOCK, y: y * MACROBLOCK, width: MACROBLOCK, height: MACROBLOCK };
    draw(group, "rect", { ...place, opacity: 0.85 * Math.sqrt(bits / mostMacroblockBits) });
    draw(group, "text", { x: place.x + MACROBLOCK / 2, y: place.y + 10 }, bits);
  }));
}

function drawVop({ box, paths, shape, macroblock_bits }) {
  if (box) {
    const group = draw(byId("overlays"), "g", { transform: `translate(${box[0]} ${box[1]})` });
    for (const [name, shownBy] of Object.entries(PATHS)) {
      if (isOn(shownBy) && paths[name]) draw(group, "path", { class: name, d: paths[name] });
    }
    if (isOn("bits")) drawMacroblockBits(group, macroblock_bits);
  }
  if (shape && isOn("shape")) {
    draw(byId("overlays"), "path", { class: "shape", d: shape.path, transform: `translate(${shape.left} ${shape.top})` });
  }
}

function listVop({ object, type, qp, box, blocks, bits }) {
  const row = byId("vops").insertRow();
  const cells = [
    object, box ? type : "not coded", qp ?? "", box ? `${box[2]}x${box[3]} at ${box[0]}, ${box[1]}` : "",
    `${blocks.object} / ${blocks.boundary} / ${blocks.merged}`,
    ...[sum(Object.values(bits)), ...kinds.map((kind) => bits[kind])].map(grouped),
  ];
  for (const cell of cells) row.insertCell().textContent = cell;
}

function showFrame() {
  const index = byId("frame").valueAsNumber, frame = frames[index];
  byId("position").textContent = `frame ${frame.number}` + (frame.name ? ` (${frame.name})` : "");
  byId("picture").setAttribute("href", frame.picture);
  byId("cursor").setAttribute("x", index);
  byId("overlays").replaceChildren();
  byId("vops").replaceChildren();
  chosenVops(frame).forEach(drawVop);
  chosenVops(frame).forEach(listVop);
}

function drawChart() {
  const stacks = frames.map((frame) => kinds.map((kind) => sum(chosenVops(frame).map((vop) => vop.bits[kind]))));
  const most = largest(stacks.map(sum));
  byId("scale").textContent = `The tallest bar is ${grouped(most)} bits. Click a bar to go to its frame.`;
  byId("bars").replaceChildren();
  stacks.forEach((stack, index) => {
    let top = 1;
    stack.forEach((bits, k) => {
      if (!bits) return;
      top -= bits / most;
      const bar = draw(byId("bars"), "rect", { x: index + 0.05, y: top, width: 0.9, height: bits / most, fill: COLOURS[kinds[k]] });
      draw(bar, "title", {}, `frame ${frames[index].number}, ${kinds[k]}: ${grouped(bits)} bits`);
    });
  });
}

function goTo(index) {
  byId("frame").value = index;  // the slider holds it to its range
  showFrame();
}

const step = (by) => goTo(byId("frame").valueAsNumber + by);
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("frame").oninput = byId("switches").onchange = showFrame;
byId("object").onchange = () => { drawChart(); showFrame(); };
byId("chart").onclick = (event) => {
  const { left, width } = byId("chart").getBoundingClientRect();
  goTo(Math.floor(frames.length * (event.clientX - left) / width));
};
document.onkeydown = (event) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (by && !event.altKey && !event.target.matches("#frame, #object")) step(by);
};

for (const kind of kinds) {
  const key = draw(byId("legend"), "span", { class: "key" }, kind.replace("_", " "));
  key.prepend(draw(key, "i", { style: `background: ${COLOURS[kind]}` }));
  key.after(" ");
}
drawChart();
showFrame();
