// Buttons that save each figure and table as it stands on the page, and that copy the methods.
const NUMBER = /^[-+]?(\d+\.?\d*(e[-+]?\d+)?|inf)$/;

function saveAs(name, blob) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// Users' names may be part of a file's, so only letters and digits are kept.
const fileName = (words, suffix) => words.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 80).toLowerCase() + suffix;

function buttonAfter(element, label, action) {
  const button = Object.assign(document.createElement("button"), { className: "save", textContent: label });
  button.onclick = () => action(button);
  element.after(button);
}

// As in the command's own tables, no cell may be a formula to a spreadsheet.
function csvCell(text) {
  if (NUMBER.test(text)) return text;
  const plain = text.replace(/^[=+\-@\t\r']/, "'$&").replace(/([;\t]\s*)([=+\-@])/g, "$1'$2");
  return /[",\r\n]/.test(plain) ? `"${plain.replaceAll('"', '""')}"` : plain;
}

function saveRows(name, rows) {
  const text = rows.map((row) => row.map(csvCell).join(",") + "\n").join("");
  saveAs(fileName(name, ".csv"), new Blob([text], { type: "text/csv;charset=utf-8" }));
}

// The page shows an estimate's interval in its cell, and a file gives each end a column.
function pairRows(data, view, rows) {
  const titles = view.columns.flatMap(([title]) => (view.intervals.includes(title) ? [title, `${title}, low`, `${title}, high`] : [title]));
  const cellsOf = (row) => view.columns.flatMap(([title, cells]) => {
    const cell = String(cells[row]);
    if (!view.intervals.includes(title)) return [cell];
    const [estimate, low = "", high = ""] = cell.replaceAll("∞", "inf").replace(/\)$/, "").split(/\n\(|,\u00a0/);
    return [estimate, low, high];
  });
  const header = [...view.ends, ...titles.map((title) => title.replace("β", "beta"))];  // which any encoding shows
  return [header, ...rows.map((row) => [data.types[view.first[row]], data.types[view.second[row]], ...cellsOf(row)])];
}

// A figure's title and key are text on the page, so they are drawn again above and below it.
function figureWithKey(canvas, title, entries) {
  const line = 20, margin = 10, drawnWidth = parseFloat(canvas.style.width), drawnHeight = (drawnWidth * canvas.height) / canvas.width;
  const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: FONT });
  const widthOf = (text) => ruler.measureText(text).width, roomFor = (entry) => widthOf(entry.textContent) + 32;
  const width = Math.max(drawnWidth, widthOf(title), ...entries.map(roomFor));
  let x = 0, y = line + drawnHeight + line;
  const places = entries.map((entry) => {
    if (x + roomFor(entry) > width) [x, y] = [0, y + line];
    const place = [x, y];
    x += roomFor(entry);
    return place;
  });

  const whole = document.createElement("canvas"), pen = penFor(whole, width + 2 * margin, y + 2 * margin + (entries.length ? 5 : -line));
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, whole.width, whole.height);
  pen.translate(margin, margin);
  pen.drawImage(canvas, 0, line, drawnWidth, drawnHeight);
  Object.assign(pen, { fillStyle: "#222", strokeStyle: "#888" });
  pen.fillText(title, 0, 6);
  entries.forEach((entry, n) => {
    const [left, middle] = places[n], swatch = entry.querySelector("i");
    pen.fillStyle = "#222";
    pen.fillText(entry.textContent, swatch ? left + 16 : left, middle);
    if (!swatch) return;
    pen.fillStyle = swatch.style.background;
    pen.fillRect(left, middle - 6, 11, 11);
    pen.strokeRect(left, middle - 6, 11, 11);
  });
  return whole;
}

// A canvas has a `data-title`, and the id of any key in `data-key`.
function saveFigure(canvas) {
  const { title, key } = canvas.dataset, entries = key ? [...byId(key).querySelectorAll(":scope > span")] : [];
  figureWithKey(canvas, title, entries).toBlob((blob) => saveAs(fileName(title, ".png"), blob));
}

async function copyText(element, button) {
  getSelection().selectAllChildren(element);
  try {
    await navigator.clipboard.writeText(element.textContent);
    button.textContent = "Copied";
  } catch {
    button.textContent = "Selected: now copy it";
  }
}

function addSaving() {
  for (const canvas of document.querySelectorAll("canvas")) buttonAfter(canvas, "Save figure (PNG)", () => saveFigure(canvas));
  for (const table of document.querySelectorAll("table[data-title]")) {
    const rows = () => [...table.rows].map((row) => [...row.cells].map((cell) => cell.dataset.number ?? cell.textContent));
    buttonAfter(table.closest(".scroll") ?? table, "Save table (CSV)", () => saveRows(table.dataset.title, rows()));
  }
  for (const text of document.querySelectorAll(".to-paste")) buttonAfter(text, "Copy", (button) => copyText(text, button));
}
