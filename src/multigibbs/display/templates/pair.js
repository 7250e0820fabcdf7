// One pair: its interaction against distance, and its points.
function showPair(data, view, row) {
  const types = [...new Set([view.first[row], view.second[row]])], steps = view.steps?.[row];
  const names = [view.first[row], view.second[row]].map((type) => data.types[type]);
  byId("pair").hidden = false;
  byId("pair-title").textContent = `${names.join(" and ")}: ${verdictOf(view, row)}`;
  byId("pair-steps").dataset.title = view.name ? `${names.join(" and ")}: ${view.name}` : names.join(" and ");
  byId("pair-steps").parentElement.hidden = !view.steps;
  byId("pair-steps").hidden = !steps;
  byId("pair-note").textContent = `${steps?.words ?? ""} ${view.captions[steps ? 0 : 1]}`.trim();
  if (steps) drawSteps(data, steps, view.scale);
  if (data.study) return showUnits(data, types);
  byId("pair-map").dataset.title = `Map of ${[...new Set(names)].join(" and ")}`;
  types.sort((a, b) => data.counts[b] - data.counts[a]);
  drawPoints(data, byId("pair-map"), byId("pair-key"), HALF, eachInItsColour(data, types), false);
}

function verdictOf(view, row) {
  if (row < 0) return view.legend[UNTESTED];
  const kind = view.columns.find(([title]) => title === "kind")?.[1][row];
  return view.legend[view.verdict[row]] + (kind ? `, ${kind}` : "");
}

function drawSteps(data, { edges, beta, low, high, unbounded, curve }, title) {
  const ends = [0, ...edges.filter((edge) => edge !== null)], bounded = (value, k) => value !== null && !unbounded?.[k];
  const heights = [beta, low ?? [], high ?? []].flatMap((values) => values.filter(bounded));
  const band = (curve ?? []).flatMap((row) => row.slice(1));
  // A ladder's inner rings are too thin to see on a plain scale.
  const place = curve ? Math.sqrt : (distance) => distance, ticks = ends.map(place);
  const isCrowded = curve && ends.length > 5 && String(ends[2]).length > 5;
  const label = (at) => (isCrowded && at === ticks[2] ? "" : ends[ticks.indexOf(at)]);
  const across = { range: [0, ticks.at(-1)], ticks, label, title: curve ? "distance (square-root scale)" : "distance" };
  const up = { range: paddedRange([0, ...heights, ...band]), title };
  const { pen, x: along, y, top, height } = chart(byId("pair-steps"), HALF - 92, 200, across, up);
  const x = (distance) => along(place(distance));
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
    pen.globalAlpha = curve ? 0.12 : 0.2;
    pen.fillRect(from, y(high[k]), width, y(low[k] ?? up.range[0]) - y(high[k]));  // with no lower end
    pen.globalAlpha = 1;
  });
  if (curve) drawCurve(pen, curve, x, y);
}

// Each row is a distance, the curve there, and the two edges of its band.
function drawCurve(pen, rows, x, y) {
  const trace = (some, column) => some.forEach((row) => pen.lineTo(x(row[0]), y(row[column])));
  Object.assign(pen, { fillStyle: "#222", strokeStyle: "#222", lineWidth: 2, globalAlpha: 0.18 });
  pen.beginPath();
  trace(rows, 2);
  trace([...rows].reverse(), 3);
  pen.fill();
  pen.globalAlpha = 1;
  pen.beginPath();
  trace(rows, 1);
  pen.stroke();
}
