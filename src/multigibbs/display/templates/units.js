// One pair of a study: a dot for each unit, and the patterns in which it is lowest and highest.
const GOLDEN = 0.618034;  // steps of it spread a group's dots evenly

function showUnits(data, types) {
  const { study } = data, place = study.pairs.findIndex(([a, b]) => a === types[0] && b === types.at(-1));
  function draw() {
    byId("pair-units").dataset.title = `${types.map((type) => data.types[type]).join(" and ")} in each unit, at distances of ${byId("ring").value}`;
    drawUnits(data, dotsOf(study, place, types, byId("ring").selectedIndex));
  }
  byId("ring").onchange = draw;
  draw();
  document.querySelectorAll(".extreme").forEach((figure, end) => {
    figure.hidden = place < 0;
    if (place >= 0) drawExtreme(data, figure, study.extremes[place][end], types);
  });
}

function dotsOf(study, place, types, ring) {
  if (place < 0) return [];
  const values = (study.values ??= new Int16Array(bytesOf(study.beta).buffer)), [perUnit, none] = study.coding;
  return study.units.flatMap((unit, n) => {
    const value = values[(place * study.units.length + n) * study.steps + ring], at = study.places[n];
    const solid = types.every((type) => study.enough[n][type]);
    return value === none || at === null ? [] : [{ unit, at, beta: value / perUnit, solid }];
  });
}

function drawUnits(data, dots) {
  const { labels, places, title, paired, units } = data.study, canvas = byId("pair-units");
  const hollow = dots.some((dot) => !dot.solid) ? "Hollow units have few points of a type. " : "";
  const lacking = units.length > dots.length ? `${units.length - dots.length} have no value.` : "";
  byId("units-note").textContent = dots.length ? hollow + lacking : "The page has no values of this pair; see units.csv.";
  canvas.hidden = !dots.length;
  if (!dots.length) return;
  const across = labels
    ? { range: [-0.5, labels.length - 0.5], ticks: [...labels.keys()], label: (n) => shortened(labels[n], 60 / labels.length), title }
    : { range: paddedRange(places.filter((at) => at !== null)), title };
  const up = { range: paddedRange([0, ...dots.map((dot) => dot.beta)]), title: "β (above 0: attraction)" };
  const { pen, x, y, left, width } = chart(canvas, HALF - 92, 200, across, up);
  pen.fillStyle = "#888";
  pen.fillRect(left, y(0), width, 1);
  const order = [...new Set(units)], shift = (dot) => (labels ? 0.5 * ((order.indexOf(dot.unit) * GOLDEN) % 1) - 0.25 : 0);
  dots.forEach((dot) => (dot.xy = [x(dot.at + shift(dot)), y(dot.beta)]));
  if (paired) joinUnits(pen, dots);
  for (const dot of dots) {
    pen.fillStyle = pen.strokeStyle = data.palette[labels ? dot.at % data.palette.length : 0];
    pen.beginPath();
    pen.arc(...dot.xy, 3.5, 0, 2 * Math.PI);
    pen[dot.solid ? "fill" : "stroke"]();
  }
  canvas.onmouseleave = (event) => showTip(event, "");
  canvas.onmousemove = (event) => {
    const [px, py] = placeOf(event), near = dots.find(({ xy }) => Math.hypot(xy[0] - px, xy[1] - py) < 6);
    showTip(event, near && `${near.unit}\nβ = ${near.beta}`);
  };
}

function joinUnits(pen, dots) {
  const last = new Map();
  pen.strokeStyle = FAINT;
  pen.beginPath();
  for (const dot of [...dots].sort((a, b) => a.at - b.at)) {
    if (last.has(dot.unit)) {
      pen.moveTo(...last.get(dot.unit));
      pen.lineTo(...dot.xy);
    }
    last.set(dot.unit, dot.xy);
  }
  pen.stroke();
}

function drawExtreme(data, figure, sample, types) {
  const pattern = data.study.patterns[sample], [canvas, key] = figure.querySelectorAll("canvas, figcaption");
  const remark = pattern ? (pattern.thinned ? " (common types are thinned)" : "") : " (the page has no room for its points)";
  figure.querySelector("span").textContent = data.study.samples[sample] + remark;
  canvas.dataset.title = `${types.map((type) => data.types[type]).join(" and ")} in ${data.study.samples[sample]}`;
  canvas.hidden = key.hidden = !pattern;
  if (!pattern) return;
  const own = { ...data, pattern, counts: pattern.counts };
  drawPoints(own, canvas, key, HALF, eachInItsColour(own, [...types].sort((a, b) => data.counts[b] - data.counts[a])), true);
}
