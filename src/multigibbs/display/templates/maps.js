// Maps of the points, and of numbers on a grid.
const DIVERGING = [[5, 48, 97], [67, 147, 195], [247, 247, 247], [214, 96, 77], [103, 0, 31]], OUTSIDE = -128;

function mapChart(data, canvas, room) {
  const [west, east, south, north] = data.pattern.bounds, longest = room - 92;
  const scale = Math.min(longest / (east - west), (0.8 * longest) / (north - south));
  const side = (low, high) => ({ range: [low, high], ticks: (high - low) * scale < 120 ? [] : undefined });
  return chart(canvas, (east - west) * scale, (north - south) * scale, side(west, east), side(south, north));
}

function outline(data, { pen, left, top, width, height }) {
  pen.beginPath();
  for (const ring of data.pattern.rings) {
    ring.forEach(([x, y], n) => pen[n ? "lineTo" : "moveTo"](left + x * width, top + (1 - y) * height));
  }
  pen.strokeStyle = "#444";
  pen.stroke();
}

// Each group is {types, colour, label}. Other types are grey if `withRest`, and otherwise left out.
// A point's side is the share `fill` of their spacing.
function drawPoints(data, canvas, key, room, groups, withRest, fill = 0.3) {
  const { starts, steps } = data.pattern, frame = mapChart(data, canvas, room);
  const { pen, left, top, width, height } = frame;
  const xy = (data.pattern.xy ??= new Uint16Array(bytesOf(data.pattern.points).buffer));
  const total = (types) => types.reduce((sum, type) => sum + starts[type + 1] - starts[type], 0);
  const coloured = groups.flatMap((group) => group.types);
  const rest = [...data.types.keys()].filter((type) => withRest && data.counts[type] && !coloured.includes(type));
  const sizeFor = (types) => Math.min(Math.max(fill * Math.sqrt((width * height) / total(types)), 0.9), 15 * fill);
  const greyed = rest.length ? [{ types: rest, colour: FAINT, label: `${rest.length} other type(s)` }] : [];
  for (const { types, colour } of [...greyed, ...groups]) {
    const size = colour === FAINT ? 0.6 * sizeFor(rest) : sizeFor(withRest ? coloured : types);
    pen.fillStyle = colour;
    for (const type of types) {
      for (let n = starts[type]; n < starts[type + 1]; n++) {
        const x = left + (xy[2 * n] / steps) * width, y = top + (1 - xy[2 * n + 1] / steps) * height;
        pen.fillRect(x - size / 2, y - size / 2, size, size);
      }
    }
  }
  outline(data, frame);
  key.replaceChildren(...[...groups, ...greyed].map(keyEntry));
}

function keyEntry({ colour, label }) {
  const entry = document.createElement("span"), swatch = document.createElement("i");
  swatch.style.background = colour;
  entry.append(swatch, label);
  return entry;
}

const eachInItsColour = (data, types) =>
  types.map((type, n) => ({ types: [type], colour: data.palette[n], label: withCount(data, type) }));

function drawPattern(data) {
  const guild = byId("coloured").selectedIndex - 1;
  const groups = guild < 0
    ? eachInItsColour(data, data.pattern.commonest)
    : [{ types: data.axes.guilds[guild], colour: data.palette[guild], label: `guild ${guild + 1}` }];
  drawPoints(data, byId("pattern"), byId("pattern-key"), WIDTH, groups, true);
}

// Signed bytes, from the top row down, in blue to red over the window's box.
function drawShades(data, canvas, room, [rows, columns], shades, smooth) {
  const image = new ImageData(columns, rows);
  new Int8Array(bytesOf(shades).buffer).forEach((value, n) => {
    if (value === OUTSIDE) return;
    const at = (value / 127 + 1) * 2, stop = Math.min(Math.floor(at), 3);
    const colour = DIVERGING[stop].map((low, c) => low + (at - stop) * (DIVERGING[stop + 1][c] - low));
    image.data.set([...colour, 255], 4 * n);
  });
  const cells = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  cells.getContext("2d").putImageData(image, 0, 0);
  const frame = mapChart(data, canvas, room);
  frame.pen.imageSmoothingEnabled = smooth;
  frame.pen.drawImage(cells, frame.left, frame.top, frame.width, frame.height);
  outline(data, frame);
}
