// The matrix of pairs. `view.rowOf(a, b)` is a pair's row of the table, or -1.
const UNTESTED = 4;

// Returns a function from a mouse event to the pair of types under it, or null.
function drawMatrix(data, view, canvas, room, order) {
  canvas.dataset.title = view.name ? `Matrix: ${view.name}` : "Matrix";
  const cell = Math.min(44, (room - 110) / order.length), labelled = cell >= 7;
  const font = `${Math.min(13, cell - 1)}px system-ui, sans-serif`, labels = order.map((type) => shortened(data.types[type]));
  const ruler = Object.assign(canvas.getContext("2d"), { font }), framed = byId("order").value === "guild";
  const margin = labelled ? 8 + Math.max(...labels.map((text) => ruler.measureText(text).width)) : 1;
  const side = margin + cell * order.length + 1, pen = penFor(canvas, side + 20 * framed, side);
  const at = (place) => margin + place * cell, gap = labelled ? 0.5 : 0;

  order.forEach((a, y) => order.forEach((b, x) => {
    [pen.fillStyle, pen.globalAlpha] = cellColour(data, view, view.rowOf(a, b), labelled);
    pen.fillRect(at(x) + gap, at(y) + gap, cell - 2 * gap, cell - 2 * gap);
  }));
  Object.assign(pen, { globalAlpha: 1, strokeStyle: "#888", fillStyle: "#222" });
  pen.strokeRect(margin, margin, cell * order.length, cell * order.length);
  pen.strokeStyle = "#000";
  if (framed) frameGuilds(pen, data.axes.guilds, at, side);
  for (const row of view.specific ?? []) {
    const [a, b] = [view.first[row], view.second[row]].map((type) => at(order.indexOf(type) + 0.5));
    for (const centre of [[a, b], [b, a]]) {
      pen.beginPath();
      pen.arc(...centre, Math.min(cell / 2 + 4, 14), 0, 2 * Math.PI);
      pen.stroke();
    }
  }
  if (labelled) {
    Object.assign(pen, { font, textAlign: "right" });
    labels.forEach((text, n) => pen.fillText(text, margin - 4, at(n + 0.5)));
    pen.rotate(-Math.PI / 2);
    pen.textAlign = "left";
    labels.forEach((text, n) => pen.fillText(text, 4 - margin, at(n + 0.5)));
  }
  return (event) => {
    const pair = placeOf(event).reverse().map((offset) => order[Math.floor((offset - margin) / cell)]);
    return pair.includes(undefined) ? null : pair;
  };
}

function cellColour(data, view, row, gridded) {
  if (row < 0 || view.verdict[row]) return [data.colours[row < 0 ? UNTESTED : view.verdict[row]], view.opacities?.[row] ?? 1];
  const z = view.z?.[row], [fullAt, opacity] = data.shading;
  if (z) return [data.colours[z > 0 ? 1 : 2], opacity * Math.min(Math.abs(z) / fullAt, 1)];
  return [gridded ? "#f8f8f8" : data.colours[0], 1];
}

function frameGuilds(pen, guilds, at, side) {
  let start = 0;
  guilds.forEach(({ length }, n) => {
    const size = at(start + length) - at(start);
    pen.strokeRect(at(start), at(start), size, size);
    pen.fillText(n + 1, side + 3, at(start + length / 2));
    start += length;
  });
}
