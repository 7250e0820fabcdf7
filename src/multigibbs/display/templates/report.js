"use strict";
const PAGE = 100, UNTESTED = 4, WIDTH = 1000;
const byId = (id) => document.getElementById(id);

async function unpack() {
  const bytes = Uint8Array.from(atob(byId("payload").textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

function start(data) {
  const types = data.types, p = types.length, canvas = byId("matrix"), tip = byId("tip");
  const cell = Math.min(44, (WIDTH - 110) / p), labelled = cell >= 7;
  let view, order, rowOf, margin, haystack, matches = [], shown = 0;

  function chooseView() {
    view = data.views[Math.max(byId("interval").selectedIndex, 0)];
    rowOf = new Int32Array(p * p).fill(-1);
    view.first.forEach((a, row) => {
      rowOf[a * p + view.second[row]] = row;
      if (view.symmetric) rowOf[view.second[row] * p + a] = row;
    });
    haystack = null;
    byId("pairs").tHead.replaceChildren(tableRow("th", [...view.ends, ...view.columns.map((c) => c[0])]));
    draw();
    search();
  }

  function draw() {
    order = view.orders[byId("order").value];
    const pen = canvas.getContext("2d"), font = `${Math.min(13, cell - 1)}px system-ui, sans-serif`;
    const labels = order.map((t) => (types[t].length > 18 ? types[t].slice(0, 17) + "…" : types[t]));
    pen.font = font;
    margin = labelled ? 8 + Math.max(...labels.map((text) => pen.measureText(text).width)) : 1;
    const side = Math.ceil(margin + cell * p + 1), sharp = 2;
    canvas.width = canvas.height = side * sharp;
    canvas.style.width = side + "px";
    pen.scale(sharp, sharp);
    order.forEach((a, y) => order.forEach((b, x) => {
      const row = rowOf[a * p + b], gap = labelled ? 0.5 : 0;
      const colour = data.colours[row < 0 ? UNTESTED : view.verdict[row]];
      pen.fillStyle = row >= 0 && !view.verdict[row] && labelled ? "#f8f8f8" : colour;
      pen.fillRect(margin + x * cell + gap, margin + y * cell + gap, cell - 2 * gap, cell - 2 * gap);
    }));
    pen.strokeStyle = "#888";
    pen.strokeRect(margin, margin, cell * p, cell * p);
    if (!labelled) return;
    Object.assign(pen, { font, fillStyle: "#222", textBaseline: "middle", textAlign: "right" });
    labels.forEach((text, n) => pen.fillText(text, margin - 4, margin + (n + 0.5) * cell));
    pen.rotate(-Math.PI / 2);
    pen.textAlign = "left";
    labels.forEach((text, n) => pen.fillText(text, 4 - margin, margin + (n + 0.5) * cell));
  }

  function pairAt(event) {
    const box = canvas.getBoundingClientRect(), scale = parseFloat(canvas.style.width) / box.width;
    const at = (offset) => order[Math.floor((offset * scale - margin) / cell)];
    const pair = [at(event.clientY - box.top), at(event.clientX - box.left)];
    return pair.includes(undefined) ? null : pair;
  }

  function hover(event) {
    const pair = pairAt(event);
    tip.hidden = !pair;
    if (!pair) return;
    const row = rowOf[pair[0] * p + pair[1]];
    const names = pair.map((t) => `${types[t]} (${data.counts[t].toLocaleString("en")})`);
    tip.textContent = `${names.join(" and ")}\n${view.legend[row < 0 ? UNTESTED : view.verdict[row]]}`;
    tip.style.left = Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)) + "px";
    tip.style.top = event.clientY + 14 + "px";
  }

  function reveal(event) {
    const pair = pairAt(event), row = pair ? rowOf[pair[0] * p + pair[1]] : -1;
    if (row < 0) return;
    byId("search").value = pair.map((t) => types[t]).join(" ");
    list([row]);
    byId("search").scrollIntoView({ block: "center" });
  }

  const cellsOf = (row) => [types[view.first[row]], types[view.second[row]], ...view.columns.map((c) => c[1][row])];

  function tableRow(tag, texts) {
    const line = document.createElement("tr");
    for (const text of texts) line.appendChild(document.createElement(tag)).textContent = text;
    return line;
  }

  function search() {
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    if (words.length) haystack ??= view.first.map((_, row) => cellsOf(row).join("\n").toLowerCase());
    list([...view.first.keys()].filter((row) => words.every((word) => haystack[row].includes(word))));
  }

  function list(rows) {
    [matches, shown] = [rows, 0];
    byId("pairs").tBodies[0].replaceChildren();
    showMore();
  }

  function showMore() {
    const page = matches.slice(shown, shown + PAGE);
    byId("pairs").tBodies[0].append(...page.map((row) => tableRow("td", cellsOf(row))));
    shown += page.length;
    byId("count").textContent = `Showing ${shown.toLocaleString("en")} of ${matches.length.toLocaleString("en")} pairs, associations first`;
    byId("more").hidden = shown === matches.length;
  }

  byId("order").onchange = draw;
  byId("interval").onchange = chooseView;
  byId("search").oninput = search;
  byId("more").onclick = showMore;
  Object.assign(canvas, { onmousemove: hover, onclick: reveal, onmouseleave: () => (tip.hidden = true) });
  chooseView();
}

const ready = unpack().then(start);
