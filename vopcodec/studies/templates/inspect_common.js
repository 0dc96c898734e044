// The stream, and what the other scripts share.
const byId = (id) => document.getElementById(id);
const { frames, kinds, size } = JSON.parse(byId("data").textContent);
const allVops = frames.flatMap((frame) => frame.vops);

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), 0);
const grouped = (number) => number.toLocaleString("en");
const frameIndex = () => byId("frame").valueAsNumber;
const chosenVops = (frame) => frame.vops.filter((vop) => ["", vop.object].includes(byId("object").value));
const bitsByKind = (vops) => kinds.map((kind) => sum(vops.map((vop) => vop.bits[kind])));

function draw(parent, tag, attributes, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function addKey(parent, text, swatch) {
  const key = draw(parent, "span", { class: "key" }, text);
  key.prepend(draw(key, "i", swatch));
  key.after(" ");
}
