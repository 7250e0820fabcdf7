// One pair: its interaction against distance, and its points.
function showPair(data, view, row) {
  const types = [...new Set([view.first[row], view.second[row]])], steps = view.steps?.[row];
  const names = [view.first[row], view.second[row]].map((type) => data.types[type]);
  byId("pair").hidden = false;
  byId("pair-title").textContent = `${names.join(" and ")}: ${verdictOf(view, row)}`;
  byId("pair-steps").parentElement.hidden = !view.steps;
  byId("pair-steps").hidden = !steps;
  byId("pair-note").textContent = view.captions[steps ? 0 : 1];
  if (steps) drawSteps(data, steps, view.scale);
  if (data.study) return showUnits(data, types);
  types.sort((a, b) => data.counts[b] - data.counts[a]);
  drawPoints(data, byId("pair-map"), byId("pair-key"), HALF, eachInItsColour(data, types), false);
}

function verdictOf(view, row) {
  if (row < 0) return view.legend[UNTESTED];
  const kind = view.columns.find(([title]) => title === "kind")?.[1][row];
  return view.legend[view.verdict[row]] + (kind ? `, ${kind}` : "");
}

function drawSteps(data, { edges, beta, low, high, unbounded }, title) {
  const ends = [0, ...edges.filter((edge) => edge !== null)], bounded = (value, k) => value !== null && !unbounded?.[k];
  const heights = [beta, low ?? [], high ?? []].flatMap((values) => values.filter(bounded));
  const across = { range: [0, ends.at(-1)], ticks: ends, title: "distance" };
  const up = { range: paddedRange([0, ...heights]), title };
  const { pen, x, y, top, height } = chart(byId("pair-steps"), HALF - 92, 200, across, up);
  pen.fillStyle = "#888";
  pen.fillRect(x(0), y(0), x(ends.at(-1)) - x(0), 1);
  ends.slice(1).forEach((end, k) => {
    const from = x(ends[k]), width = x(end) - from;
    Object.assign(pen, { fillStyle: beta[k] ? data.colours[beta[k] > 0 ? 1 : 2] : "#888", textAlign: "center" });
    if (unbounded?.[k]) {
      pen.fillText(beta[k] > 0 ? "unbounded ↑" : "hard core ↓", from + width / 2, beta[k] > 0 ? top + 12 : top + height - 12);
      return;
    }
    if (beta[k] === null) return;
    pen.fillRect(from, y(beta[k]) - 1.5, width, 3);
    if (!high || high[k] === null) return;
    pen.globalAlpha = 0.2;
    pen.fillRect(from, y(high[k]), width, y(low[k] ?? up.range[0]) - y(high[k]));  // with no lower end
    pen.globalAlpha = 1;
  });
}
