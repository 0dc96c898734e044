// The table, the zoom, and what the controls do.
const ZOOM_MARGIN = 8;
const SAVE_DELAY_MS = 150;  // browsers limit how often the history may change
const controls = () => [...byId("controls").querySelectorAll("input, select")];
const valueKey = (control) => (control.type === "checkbox" ? "checked" : "value");
let saving;

function addRow(section, cells, bits, last = []) {
  const row = section.insertRow();
  for (const cell of [...cells, ...[sum(bits), ...bits].map(grouped), ...last]) row.insertCell().textContent = cell;
}

function listVops(vops) {
  byId("vops").replaceChildren();
  byId("frame-total").replaceChildren();
  for (const vop of vops) {
    const { object, type, qp, box, blocks } = vop;
    const cells = [
      object, box ? type : "not coded", qp ?? "", box ? `${box[2]}x${box[3]} at ${box[0]}, ${box[1]}` : "",
      `${blocks.object} / ${blocks.boundary} / ${blocks.merged}`,
    ];
    addRow(byId("vops"), cells, bitsByKind([vop]), vop.psnr ? [vop.psnr] : []);
  }
  if (vops.length > 1) addRow(byId("frame-total"), ["all", "", "", "", ""], bitsByKind(vops));
}

// It follows the object at one scale, that of its largest box, and waits where the object is absent.
function viewBox(index) {
  const boxes = frames.map((frame) => chosenVops(frame).map((vop) => vop.shape?.box ?? vop.box).find(Boolean));
  const box = boxes.slice(0, index + 1).findLast(Boolean) ?? boxes.find(Boolean);
  if (!byId("object").value || !byId("zoom").checked || !box) return [0, 0, ...size];
  const sides = size.map((side, k) => Math.min(side, largest(boxes.map((each) => each?.[2 + k] ?? 0)) + 2 * ZOOM_MARGIN));
  const corner = sides.map((side, k) => Math.max(0, Math.min(size[k] - side, box[k] + (box[2 + k] - side) / 2)));
  return [...corner.map(Math.round), ...sides];
}

function showFrame() {
  const index = frameIndex(), frame = frames[index], vops = chosenVops(frame);
  byId("position").textContent = `frame ${frame.number}` + (frame.name ? ` (${frame.name})` : "");
  byId("picture").setAttribute("href", frame.pictures[byId("shown").value]);
  byId("view").setAttribute("viewBox", viewBox(index).join(" "));
  byId("zoom").disabled = !byId("object").value;
  byId("error-key")?.toggleAttribute("hidden", byId("shown").value !== "error");
  drawOverlays(vops);
  pointAt(vops, null);
  listVops(vops);
  markInChart(index);
  clearTimeout(saving);
  saving = setTimeout(() => {
    history.replaceState(Object.fromEntries(controls().map((each) => [each.id, each[valueKey(each)]])), "");
  }, SAVE_DELAY_MS);
}

function showAll() {
  drawChart();
  showFrame();
}

function goTo(index) {
  byId("frame").value = index;  // the slider holds it to its range
  showFrame();
}

function restoreControls(saved) {
  for (const control of controls()) {
    const value = saved?.[control.id];
    const isOffered = !control.options || [...control.options].some((option) => option.value === value);
    if (value !== undefined && isOffered) control[valueKey(control)] = value;
  }
}

const hasBlocks = allVops.some((vop) => vop.paths || vop.block_list);
for (const [name, [text, isOnAtFirst]] of Object.entries(SWITCHES)) {
  if (name === "bits" ? !hasBlocks : !LAYERS.some((layer) => layer.by === name)) continue;
  const label = draw(byId("switches"), "label", {}, ` ${text}`);
  label.prepend(draw(label, "input", { type: "checkbox", id: `show-${name}` }));
  label.control.checked = isOnAtFirst;
}
byId("block").hidden = !modes.length;

byId("previous").onclick = () => goTo(frameIndex() - 1);
byId("next").onclick = () => goTo(frameIndex() + 1);
byId("frame").oninput = byId("zoom").onchange = showFrame;
byId("switches").onchange = ({ target }) => {
  const rival = { "show-modes": "show-references", "show-references": "show-modes" }[target.id];  // both fill blocks
  if (rival && target.checked) byId(rival).checked = false;
  showFrame();
};
byId("shown").onchange = () => {
  if (byId("shown").value === "error") {  // fills would falsify its colours
    for (const layer of LAYERS) if (!layer.name.includes("line")) byId(`show-${layer.by}`).checked = false;
  }
  showFrame();
};
byId("object").onchange = window.onresize = showAll;
byId("chart").onclick = (event) => goTo(indexInChart(event));
byId("view").onpointermove = byId("view").onclick = ({ clientX, clientY }) => {
  const point = new DOMPoint(clientX, clientY).matrixTransform(byId("view").getScreenCTM().inverse());
  pointAt(chosenVops(frames[frameIndex()]), point);
};
document.onkeydown = (event) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key], { target } = event;
  const scrolls = target.matches(".wide") && target.scrollWidth > target.clientWidth;
  if (by && !event.altKey && !event.metaKey && !scrolls && !target.matches("#frame, select")) goTo(frameIndex() + by);
};

restoreControls(history.state);
showAll();
