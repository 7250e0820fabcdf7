// A change between censuses: each type's own kind against its abundance, and the map of deaths.
function drawChange(data) {
  document.querySelectorAll(".own-kind").forEach((canvas, n) => drawOwnKind(data, canvas, data.change.own[n]));
  if (byId("deaths")) drawShades(data, byId("deaths"), 0.8 * WIDTH, data.change.shape, data.change.deaths, false);
}

function drawOwnKind(data, canvas, { title, types, mean, range }) {
  canvas.dataset.title = `Effect of ${title}`;
  const span = paddedRange(types.map((type) => Math.log10(type.count)));
  const counts = [1, 2, 3, 4, 5, 6, 7].flatMap((power) => [10 ** power, 3 * 10 ** power]);
  const round = counts.map(Math.log10).filter((at) => at >= span[0] && at <= span[1]);
  const ticks = round.length > 1 ? round : roundTicks(10 ** span[0], 10 ** span[1]).map(Math.log10);
  const across = { range: span, ticks, title: "trees of the type", label: (at) => Math.round(10 ** at).toLocaleString("en") };
  const { pen, x, y, left, width } = chart(canvas, HALF - 92, 320, across, { range, title });
  const up = (beta) => y(Math.min(Math.max(beta, range[0]), range[1]));
  const placeOfType = (type) => [x(Math.log10(type.count)), up(type.beta)];

  pen.fillStyle = "#0000001f";
  pen.fillRect(left, up(mean.high), width, up(mean.low) - up(mean.high));
  pen.fillStyle = "#444";
  pen.fillRect(left, up(0) - 0.5, width, 1);
  for (let from = 0; from < width - 6; from += 10) pen.fillRect(left + from, up(mean.beta) - 0.5, 6, 1);
  for (const type of [...types].sort((a, b) => a.verdict - b.verdict)) {
    const [across, down] = placeOfType(type);
    pen.fillStyle = pen.strokeStyle = type.verdict ? data.colours[type.verdict] : "#888";
    pen.globalAlpha = 0.35;
    pen.fillRect(across - 0.5, up(type.high), 1, up(type.low) - up(type.high));
    pen.globalAlpha = 1;
    pen.beginPath();
    pen.arc(across, down, 3, 0, 2 * Math.PI);
    if (type.beta < range[0] || type.beta > range[1]) pen.stroke();
    else pen.fill();
  }
  const chosen = types.filter((type) => type.verdict).slice(0, 12);
  nameWithoutOverlap(pen, chosen.map((type) => [shortened(data.types[type.code], 14), placeOfType(type)[0], placeOfType(type)[1] - 10]));

  canvas.onmouseleave = (event) => showTip(event, "");
  canvas.onmousemove = (event) => {
    const type = nearestTo(event, types, placeOfType);
    showTip(event, type && withCount(data, type.code));
  };
}
