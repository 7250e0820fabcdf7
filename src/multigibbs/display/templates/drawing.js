// What the report's figures share.
const WIDTH = 1000, HALF = 500, FONT = "12px system-ui, sans-serif", FAINT = "#c8c8c8";
const byId = (id) => document.getElementById(id);
const bytesOf = (text) => Uint8Array.from(atob(text), (c) => c.charCodeAt(0));
const shortened = (name, most = 18) => (name.length > most ? name.slice(0, Math.max(most - 1, 2)) + "…" : name);
const withCount = (data, type) => `${data.types[type]} (${data.counts[type].toLocaleString("en")})`;

function penFor(canvas, width, height) {
  const sharp = 2, pen = canvas.getContext("2d");
  Object.assign(canvas, { width: Math.ceil(width) * sharp, height: Math.ceil(height) * sharp });
  canvas.style.width = Math.ceil(width) + "px";
  pen.scale(sharp, sharp);
  return Object.assign(pen, { font: FONT, textBaseline: "middle" });
}

// Where an event is, in the units that its canvas was drawn in.
function placeOf(event) {
  const canvas = event.target, box = canvas.getBoundingClientRect();
  const scale = parseFloat(canvas.style.width) / box.width;
  return [(event.clientX - box.left) * scale, (event.clientY - box.top) * scale];
}

// The item whose place is nearest to an event, if it is near.
function nearestTo(event, items, placeOfItem) {
  const [across, down] = placeOf(event), gap = (item) => Math.hypot(placeOfItem(item)[0] - across, placeOfItem(item)[1] - down);
  const nearest = items.reduce((a, b) => (gap(b) < gap(a) ? b : a));
  return gap(nearest) < 12 ? nearest : null;
}

function showTip(event, text) {
  const tip = byId("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)) + "px";
  tip.style.top = event.clientY + 14 + "px";
}

function roundTicks(low, high) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / 5)), ticks = [];
  const step = unit * [1, 2, 5, 10].find((n) => (high - low) / (unit * n) <= 6);
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push(+(n * step).toPrecision(12));
  return ticks;
}

function paddedRange(values) {
  const low = Math.min(...values), high = Math.max(...values), pad = 0.1 * (high - low) || 1;
  return [low - pad, high + pad];
}

// Draws a frame with ticks, and returns the pen and the scales. A side is {range, title, ticks, label}.
function chart(canvas, width, height, across, up) {
  const left = 64, top = 8, pen = penFor(canvas, left + width + 28, top + height + (across.title ? 42 : 22));
  const share = ({ range }, value) => (value - range[0]) / (range[1] - range[0]);
  const x = (value) => left + width * share(across, value), y = (value) => top + height * (1 - share(up, value));
  const ticks = (side) => (side.ticks ?? roundTicks(...side.range)).map((at) => [at, side.label?.(at) ?? at]);
  Object.assign(pen, { fillStyle: "#444", strokeStyle: "#bbb", textAlign: "center" });
  pen.strokeRect(left, top, width, height);
  for (const [at, text] of ticks(across)) pen.fillText(text, x(at), top + height + 12);
  pen.fillText(across.title ?? "", left + width / 2, top + height + 32);
  pen.rotate(-Math.PI / 2);
  pen.fillText(up.title ?? "", -top - height / 2, 8);
  pen.rotate(Math.PI / 2);
  pen.textAlign = "right";
  for (const [at, text] of ticks(up)) pen.fillText(text, left - 5, y(at));
  return { pen, x, y, left, top, width, height };
}
