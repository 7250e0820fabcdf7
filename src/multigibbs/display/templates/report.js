// Unpacks the result, fills the table of pairs, and ties the controls to the figures.
const PAGE = 100;

async function unpack() {
  const stream = new Blob([bytesOf(byId("payload").textContent)]).stream();
  return new Response(stream.pipeThrough(new DecompressionStream("gzip"))).json();
}

function rowFinder(view, p) {
  const rows = new Int32Array(p * p).fill(-1);
  view.first.forEach((a, row) => {
    rows[a * p + view.second[row]] = row;
    if (view.symmetric) rows[view.second[row] * p + a] = row;
  });
  return (a, b) => rows[a * p + b];
}

function start(data) {
  const types = data.types, canvases = document.querySelectorAll(".matrix"), together = canvases.length > 1;
  let view, haystack, matches = [], shown = 0;
  for (const each of data.views) each.rowOf = rowFinder(each, types.length);

  function chooseView() {
    view = data.views[Math.max(byId("interval").selectedIndex, 0)];
    haystack = null;
    byId("pair").hidden = true;
    byId("pairs").tHead.replaceChildren(tableRow("th", [...view.ends, ...view.columns.map((c) => c[0])]));
    draw();
    search();
  }

  // Matrices that stand side by side show a view each, in the first one's order.
  function draw() {
    const views = together ? data.views : [view], isKept = (type) => views.some((each) => each.tested[type]);
    const order = views[0].orders[byId("order").value].filter((type) => isKept(type) || !byId("fold").checked);
    canvases.forEach((canvas, n) => {
      const pairAt = drawMatrix(data, views[n], canvas, together ? HALF : WIDTH, order);
      canvas.onmousemove = (event) => hover(event, views[n], pairAt(event));
      canvas.onmouseleave = (event) => showTip(event, "");
      canvas.onclick = (event) => reveal(views[n], pairAt(event));
    });
  }

  function hover(event, under, pair) {
    const names = pair?.map((type) => withCount(data, type)).join(" and ");
    showTip(event, pair && `${names}\n${verdictOf(under, under.rowOf(...pair))}`);
  }

  function reveal(clicked, pair) {
    const row = pair ? clicked.rowOf(...pair) : -1;
    if (row < 0) return;
    if (clicked !== view) {
      byId("interval").selectedIndex = data.views.indexOf(clicked);
      chooseView();
    }
    byId("search").value = pair.map((t) => types[t]).join(" ");
    list([row]);
    open(row);
  }

  function open(row) {
    showPair(data, view, row);
    byId("pair").scrollIntoView({ block: "nearest" });
  }

  const cellsOf = (row) => [types[view.first[row]], types[view.second[row]], ...view.columns.map((c) => c[1][row])];

  function tableRow(tag, texts) {
    const line = document.createElement("tr");
    for (const text of texts) {
      const cell = line.appendChild(document.createElement(tag));
      cell.textContent = text;
      cell.classList.toggle("whole", !cell.textContent.includes(" "));  // or 3e-18 breaks at its minus
    }
    return line;
  }

  function search() {
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    if (words.length) haystack ??= view.first.map((_, row) => cellsOf(row).join("\n").toLowerCase());
    list([...view.first.keys()].filter((row) => words.every((word) => haystack[row].includes(word))));
  }

  function list(found) {
    [matches, shown] = [found, 0];
    byId("pairs").tBodies[0].replaceChildren();
    showMore();
  }

  function showMore() {
    const page = matches.slice(shown, shown + PAGE);
    byId("pairs").tBodies[0].append(...page.map((row) => Object.assign(tableRow("td", cellsOf(row)), { onclick: () => open(row) })));
    shown += page.length;
    byId("count").textContent = `Showing ${shown.toLocaleString("en")} of ${matches.length.toLocaleString("en")} pairs, associations first`;
    byId("more").hidden = shown === matches.length;
  }

  byId("order").onchange = byId("fold").onchange = draw;
  byId("interval").onchange = chooseView;
  byId("search").oninput = search;
  byId("more").onclick = showMore;
  byId("save-pairs").onclick = () => saveRows(`pairs ${view.name}`, pairRows(data, view, matches));
  addSaving();
  chooseView();
  if (data.niches) drawNiches(data);
  if (data.change) drawChange(data);
  if (data.study) return;
  byId("coloured").onchange = () => drawPattern(data);
  drawPattern(data);
  if (data.reaches) drawReaches(data, (pair) => reveal(view, pair));
  if (!data.axes) return;
  document.querySelectorAll(".axis-map").forEach((canvas, axis) => drawShades(data, canvas, HALF, data.axes.shape, data.axes.maps[axis], true));
  byId("across").onchange = byId("up").onchange = () => drawOrdination(data);
  drawOrdination(data);
}

const ready = unpack().then(start);
