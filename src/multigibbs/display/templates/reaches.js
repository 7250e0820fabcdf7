// Every chosen pair's reach against its height.
function drawReaches(data, open) {
  const { pairs, range, ticks, title } = data.reaches, canvas = byId("reaches");
  const across = { range: range.map(Math.log), ticks: ticks.map(Math.log), title, label: (at) => +Math.exp(at).toPrecision(6) };
  const up = { range: paddedRange([0, ...pairs.map((pair) => pair.height)]), title: "height (above 0: attraction)" };
  const { pen, x, y, left, width } = chart(canvas, WIDTH - 92, 360, across, up);
  const along = (reach) => x(Math.log(Math.min(Math.max(reach ?? Infinity, range[0]), range[1])));
  const isOwn = (pair) => pair.types[0] === pair.types[1];
  const nameOf = (pair, most) => pair.types.map((type) => shortened(data.types[type], most)).join(" – ");

  pen.fillStyle = "#888";
  pen.fillRect(left, y(0), width, 1);
  for (const pair of [...pairs].reverse()) {
    pen.fillStyle = pen.strokeStyle = data.colours[pair.verdict];
    pen.globalAlpha = isOwn(pair) ? 0.12 : 0.35;
    pen.fillRect(along(pair.low), y(pair.height) - 0.5, along(pair.high) - along(pair.low), 1);
    pen.globalAlpha = isOwn(pair) ? 0.6 : 1;
    pen.beginPath();
    pen.arc(along(pair.reach), y(pair.height), isOwn(pair) ? 3 : 4, 0, 2 * Math.PI);
    if (isOwn(pair)) pen.stroke();
    else pen.fill();
  }
  pen.globalAlpha = 1;
  const labelled = pairs.filter((pair) => !isOwn(pair)).slice(0, 15);
  nameWithoutOverlap(pen, labelled.map((pair) => [nameOf(pair, 14), along(pair.reach), y(pair.height) - 11]));

  const pairAt = (event) => nearestTo(event, pairs, (pair) => [along(pair.reach), y(pair.height)]);
  canvas.onmouseleave = (event) => showTip(event, "");
  canvas.onmousemove = (event) => showTip(event, pairAt(event) && nameOf(pairAt(event), 60));
  canvas.onclick = (event) => open(pairAt(event)?.types);
}
