// The bits of each frame, by kind. It is drawn in the screen's pixels, so that its text keeps its size.
const COLOURS = {
  container: "#bbb", headers: "#777", shape: "#009e73", modes: "#f0e442", motion: "#d55e00",
  luma_interior: "#0072b2", luma_boundary: "#e69f00", chroma: "#cc79a7", alpha: "#56b4e9", intra_coder: "#639",
};
const MARGINS = { left: 62, right: 6, top: 22, bottom: 36 };
const LABEL_WIDTH = 44, TICK_HEIGHT = 32;

// The least of 1, 2, 5, 10, 20... that is no less.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, least)));
  return [1, 2, 5, 10].map((k) => k * power).find((step) => step >= least);
}

function chartArea() {
  const { width, height } = byId("chart").getBoundingClientRect();
  const right = width - MARGINS.right, bottom = height - MARGINS.bottom;
  return { right, bottom, bar: (right - MARGINS.left) / frames.length, tall: bottom - MARGINS.top };
}

function drawAxes({ right, bottom, bar, tall }, most, yOf) {
  const axes = draw(byId("chart"), "g", { id: "axes" });
  for (let bits = 0; bits <= most; bits += roundStep(most * TICK_HEIGHT / tall)) {
    draw(axes, "path", { d: `M${MARGINS.left} ${yOf(bits)}H${right}` });
    draw(axes, "text", { x: MARGINS.left - 5, y: yOf(bits) + 4, class: "tick" }, grouped(bits));
  }
  frames.forEach(({ number }, index) => {
    if (index && number % roundStep(LABEL_WIDTH / bar)) return;
    draw(axes, "text", { x: MARGINS.left + (index + 0.5) * bar, y: bottom + 14 }, number);
  });
  draw(axes, "text", { x: MARGINS.left - 5, y: 11, class: "tick" }, "bits");
  draw(axes, "text", { x: (MARGINS.left + right) / 2, y: bottom + 31 }, "frame");
}

function drawChart() {
  const area = chartArea(), stacks = frames.map((frame) => bitsByKind(chosenVops(frame)));
  const most = Math.max(1, largest(stacks.map(sum))), yOf = (bits) => area.bottom - area.tall * bits / most;
  byId("chart").replaceChildren();
  drawAxes(area, most, yOf);
  const bars = draw(byId("chart"), "g", { id: "bars" });
  stacks.forEach((stack, index) => {
    const x = MARGINS.left + index * area.bar, total = grouped(sum(stack));
    let below = 0;
    stack.forEach((bits, k) => {
      if (!bits) return;
      below += bits;
      const place = { x: x + 0.05 * area.bar, y: yOf(below), width: 0.9 * area.bar, height: area.tall * bits / most };
      const part = draw(bars, "rect", { ...place, fill: COLOURS[kinds[k]] });
      draw(part, "title", {}, `frame ${frames[index].number}, ${kinds[k]}: ${grouped(bits)} of ${total} bits`);
    });
    if (area.bar >= LABEL_WIDTH) draw(bars, "text", { x: x + area.bar / 2, y: yOf(below) - 3 }, total);
  });
  draw(byId("chart"), "rect", { id: "cursor", y: MARGINS.top, width: area.bar, height: area.tall });
  draw(byId("chart"), "text", { id: "chart-total", x: area.right, y: 11, class: "tick" });
}

function markInChart(index) {
  const total = sum(bitsByKind(chosenVops(frames[index])));
  byId("cursor").setAttribute("x", MARGINS.left + index * chartArea().bar);
  byId("chart-total").textContent = `frame ${frames[index].number}: ${grouped(total)} bits`;
}

function indexInChart(event) {
  return Math.floor((event.clientX - byId("chart").getBoundingClientRect().left - MARGINS.left) / chartArea().bar);
}

for (const kind of kinds) addKey(byId("legend"), kind.replace("_", " "), { style: `--colour: ${COLOURS[kind]}` });
