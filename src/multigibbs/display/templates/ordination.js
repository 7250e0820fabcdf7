// The types, placed by their loadings. A lone axis is drawn against abundance.
function drawOrdination(data) {
  const { loadings, guilds } = data.axes, canvas = byId("ordination"), lone = loadings.length === 1;
  const [first, second] = ["across", "up"].map((id) => byId(id).selectedIndex);
  const xs = loadings[first], ys = lone ? data.counts.map(Math.log10) : loadings[second];
  const outward = (type) => Math.hypot(xs[type], lone ? 0 : ys[type]);
  const placed = [...xs.keys()].filter((type) => xs[type] !== null).sort((a, b) => outward(b) - outward(a));
  const side = (values, title) => ({ range: paddedRange([...placed.map((type) => values[type]), ...(values === xs || !lone ? [0] : [])]), title });
  const up = lone ? { ...side(ys, "points"), label: (at) => +(10 ** at).toPrecision(2) } : side(ys, `axis ${second + 1}`);
  const { pen, x, y, left, top, width, height } = chart(canvas, HALF - 92, 400, side(xs, `axis ${first + 1}`), up);
  const guildOf = (type) => guilds.findIndex((members) => members.includes(type));

  pen.fillStyle = "#e4e4e4";
  pen.fillRect(x(0), top, 1, height);
  if (!lone) pen.fillRect(left, y(0), width, 1);
  for (const type of [...placed].reverse()) {
    const guild = guildOf(type);
    pen.fillStyle = data.palette[guild] ?? FAINT;
    pen.beginPath();
    pen.arc(x(xs[type]), y(ys[type]), guild < 0 ? 2.5 : 4, 0, 2 * Math.PI);
    pen.fill();
  }
  nameWithoutOverlap(pen, placed.slice(0, 30).map((type) => [shortened(data.types[type]), x(xs[type]), y(ys[type]) - 10]));

  canvas.onmouseleave = (event) => showTip(event, "");
  canvas.onmousemove = (event) => {
    const nearest = nearestTo(event, placed, (type) => [x(xs[type]), y(ys[type])]), guild = guildOf(nearest);
    showTip(event, nearest !== null && `${withCount(data, nearest)}\n${guild < 0 ? "no guild" : `guild ${guild + 1}`}`);
  };
}

function nameWithoutOverlap(pen, labels) {
  Object.assign(pen, { font: "11px system-ui, sans-serif", fillStyle: "#222", textAlign: "center" });
  const taken = [];
  for (const [text, x, y] of labels) {
    const half = pen.measureText(text).width / 2 + 1;
    if (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 12)) continue;
    taken.push({ x, y, half });
    pen.fillText(text, x, y);
  }
}
