// What is drawn over the picture. A VOP has macroblocks (`paths`), a list of blocks, or neither.
const MACROBLOCK = 16;
const MODE_COLOURS = ["#009e73", "#0072b2", "#e69f00", "#e0218a", "#f0e442", "#56b4e9", "#d55e00", "#fff"];

const modes = [...new Set(allVops.flatMap((vop) => [...new Set(vop.block_list?.mode)]))].sort();

function blocksOf(vop) {
  if (!vop.block_list) return [];
  const columns = Object.entries(vop.block_list);
  return vop.block_list.left.map((_, k) => Object.fromEntries(columns.map(([name, column]) => [name, column[k]])));
}

// Each with its distance in VOPs, which is positive for an earlier one.
const motionsOf = (block) => block.references
  .map((distance, k) => ({ distance, vector: block.vectors[k] }))
  .filter(({ distance }) => distance);

const rectangle = ({ left, top, width, height }) => `M${left} ${top}h${width}v${height}h${-width}z`;
const centre = ({ left, top, width, height }) => `M${left + width / 2} ${top + height / 2}`;
const directions = (block) => [...new Set(motionsOf(block).map(({ distance }) => Math.sign(distance)))].sort().join();

const ofMacroblocks = (name) => ({ has: (vop) => vop.paths, path: (vop) => vop.paths[name], at: (vop) => vop.box });
const ofBlocks = (part) => ({ has: (vop) => vop.block_list, path: (_, blocks) => blocks.map(part).join("") });
const where = (test) => ofBlocks((block) => (test(block) ? rectangle(block) : ""));
const vectorsTo = (sign) => ofBlocks((block) => motionsOf(block)
  .filter(({ distance }) => Math.sign(distance) === sign)
  .map(({ vector }) => `${centre(block)}l${vector.join(" ")}`).join(""));

const SWITCHES = {
  shape: ["Shape", true], kinds: ["Block kinds", true], merges: ["Merges", true], intra: ["Intra blocks", false],
  cuts: ["Cuts", true], modes: ["Modes", true], references: ["References", false], residuals: ["Residuals", false],
  vectors: ["Vectors", false], bits: ["Bits", false],
};
// From the lowest to the topmost. A name is a class of the style sheet.
const LAYERS = [
  { name: "interior", by: "kinds", key: "interior block", ...ofMacroblocks("interior") },
  { name: "boundary", by: "kinds", key: "boundary block", ...ofMacroblocks("boundary") },
  { name: "merged", by: "kinds", key: "merged away", ...ofMacroblocks("merged") },
  { name: "intra", by: "intra", key: "intra block", ...ofMacroblocks("intra") },
  ...modes.map((mode, k) => ({
    name: "mode", by: "modes", key: mode, colour: MODE_COLOURS[k % MODE_COLOURS.length],
    ...where((block) => block.mode === mode),
  })),
  { name: "earlier", by: "references", key: "from earlier VOPs", ...where((block) => directions(block) === "1") },
  { name: "later", by: "references", key: "from later VOPs", ...where((block) => directions(block) === "-1") },
  { name: "both", by: "references", key: "from both sides", ...where((block) => directions(block) === "-1,1") },
  { name: "residual", by: "residuals", key: "has a residual", ...where((block) => block.has_residual) },
  { name: "grid line", by: "kinds", key: "macroblock", ...ofMacroblocks("grid") },
  { name: "cuts line", by: "cuts", key: "block's edge", ...where(() => true) },
  {
    name: "shape line", by: "shape", key: "outline",
    has: (vop) => vop.shape, path: (vop) => vop.shape.path, at: (vop) => vop.shape.box,
  },
  { name: "joins line", by: "merges", key: "merged pair", ...ofMacroblocks("joins") },
  { name: "vectors line", by: "vectors", key: "vector, to where a block comes from", ...ofMacroblocks("vectors") },
  { name: "vectors line", by: "vectors", key: "vector into an earlier VOP", ...vectorsTo(1) },
  { name: "vectors later line", by: "vectors", key: "vector into a later VOP", ...vectorsTo(-1) },
].filter((layer) => allVops.some(layer.has));

const isOn = (name) => byId(`show-${name}`)?.checked;
const colourOf = (layer) => (layer.colour ? { style: `--colour: ${layer.colour}` } : {});

function costsOf(vop) {
  const side = { width: MACROBLOCK, height: MACROBLOCK };
  return vop.macroblock_bits?.flatMap((row, y) => row.map((bits, x) => (
    { left: vop.box[0] + x * MACROBLOCK, top: vop.box[1] + y * MACROBLOCK, ...side, bits }
  ))) ?? blocksOf(vop);
}

function drawBits(vops) {
  const costs = vops.flatMap(costsOf).filter(({ bits }) => bits >= 0.5);
  const density = ({ bits, width, height }) => bits / (width * height);
  const most = largest(costs.map(density)), group = draw(byId("overlays"), "g", { class: "bits" });
  for (const cost of costs) {
    const { left, top, width, height, bits } = cost, letters = Math.min(width, height, 32) * 0.4;
    draw(group, "path", { d: rectangle(cost), "fill-opacity": 0.85 * Math.sqrt(density(cost) / most) });
    draw(group, "text", { x: left + width / 2, y: top + height / 2, "font-size": letters }, Math.round(bits));
  }
  addKey(byId("key"), `a block's bits; reddest at ${most.toFixed(1)} a pixel`, { class: "bits" });
}

function drawOverlays(vops) {
  const blocks = vops.map(blocksOf), shown = LAYERS.filter((layer) => isOn(layer.by));
  byId("overlays").replaceChildren();
  byId("key").replaceChildren();
  for (const layer of shown) {
    vops.forEach((vop, k) => {
      const d = layer.has(vop) && layer.path(vop, blocks[k]);
      if (!d) return;
      const [left, top] = layer.at?.(vop) ?? [0, 0];
      draw(byId("overlays"), "path", { class: layer.name, d, transform: `translate(${left} ${top})`, ...colourOf(layer) });
    });
    addKey(byId("key"), layer.key, { class: layer.name, ...colourOf(layer) });
  }
  if (isOn("bits")) drawBits(vops);
}

function describeBlock(block) {
  const { left, top, width, height, mode, has_residual, bits } = block;
  const motions = motionsOf(block).map(({ distance, vector }) => (
    `(${vector.join(", ")}) into the VOP ${Math.abs(distance)} ${distance > 0 ? "earlier" : "later"}`
  ));
  const residual = has_residual ? "with a residual" : "no residual";
  return [`${width}x${height} at ${left}, ${top}: ${mode}`, ...motions, residual, `${bits.toFixed(1)} bits`].join("; ");
}

function pointAt(vops, point) {
  const holds = ({ left, top, width, height }) => (
    point.x >= left && point.x < left + width && point.y >= top && point.y < top + height
  );
  const found = point ? vops.flatMap((vop) => blocksOf(vop).filter(holds).map((block) => [vop, block])) : [];
  const lines = found.map(([vop, block]) => `Object ${vop.object}, ${describeBlock(block)}.`);
  byId("pointed").setAttribute("d", found.map(([, block]) => rectangle(block)).join(""));
  byId("block").textContent = lines.join(" ") || "Point at a block for its mode, references and vectors.";
}
