// Unpacks the result, fills the table of pairs, and ties the controls to the figures.
const PAGE = 100;

async function unpack() {
  const stream = new Blob([bytesOf(byId("payload").textContent)]).stream();
  return new Response(stream.pipeThrough(new DecompressionStream("gzip"))).json();
}

function start(data) {
  const types = data.types, p = types.length;
  let view, rows, pairAt, haystack, matches = [], shown = 0;
  const rowOf = (a, b) => rows[a * p + b], draw = () => (pairAt = drawMatrix(data, view, rowOf));

  function chooseView() {
    view = data.views[Math.max(byId("interval").selectedIndex, 0)];
    rows = new Int32Array(p * p).fill(-1);
    view.first.forEach((a, row) => {
      rows[a * p + view.second[row]] = row;
      if (view.symmetric) rows[view.second[row] * p + a] = row;
    });
    haystack = null;
    byId("pair").hidden = true;
    byId("pairs").tHead.replaceChildren(tableRow("th", [...view.ends, ...view.columns.map((c) => c[0])]));
    draw();
    search();
  }

  function hover(event) {
    const pair = pairAt(event), names = pair?.map((type) => withCount(data, type)).join(" and ");
    showTip(event, pair && `${names}\n${verdictOf(view, rowOf(...pair))}`);
  }

  function reveal(event) {
    const pair = pairAt(event), row = pair ? rowOf(...pair) : -1;
    if (row < 0) return;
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
  byId("coloured").onchange = () => drawPattern(data);
  Object.assign(byId("matrix"), { onmousemove: hover, onclick: reveal, onmouseleave: (event) => showTip(event, "") });
  chooseView();
  drawPattern(data);
  if (!data.axes) return;
  document.querySelectorAll(".axis-map").forEach((canvas, axis) => drawAxisMap(data, canvas, axis));
  byId("across").onchange = byId("up").onchange = () => drawOrdination(data);
  drawOrdination(data);
}

const ready = unpack().then(start);
