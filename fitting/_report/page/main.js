// What the page shows first, and what a click does.

function sortBy(header) {
  const direction = header.getAttribute("aria-sort") === "descending" ? 1 : -1;
  for (const cell of header.parentNode.cells) cell.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const body = header.closest("table").tBodies[0];
  const value = (cell) =>
    Number.isFinite(parseFloat(cell.dataset.value)) ? Number(cell.dataset.value) : -Number.MAX_VALUE;
  const compare = (a, b) =>
    "value" in a.dataset ? value(a) - value(b) : a.textContent.localeCompare(b.textContent, "en", { numeric: true });
  body.append(
    ...[...body.rows].sort((a, b) => direction * compare(a.cells[header.cellIndex], b.cells[header.cellIndex])),
  );
}

document.addEventListener("click", ({ target }) => {
  const [header, link] = [target.closest(".sortable th"), target.closest("[data-sheet]")];
  if (header) sortBy(header);
  if (link) {
    showTransistor(DATA.sheets[link.dataset.sheet]);
    document.getElementById("curves").scrollIntoView();
  }
});

/** The transistor of median error: neither the best nor the worst. */
function typical(sheets) {
  const fitted = sheets.filter((sheet) => isUsed(sheet) && sheet.on !== null).sort((a, b) => a.on - b.on);
  return fitted[fitted.length >> 1] ?? sheets[0];
}

const usual = least(
  [...grouped(TRANSISTORS, (sheet) => sheet.temp_c).values()],
  (sheets) => -sheets.length + Math.abs(sheets[0].temp_c - 27) / 1e4,
);
if (document.getElementById("curves")) showTransistor(typical(usual));
if (document.getElementById("size")) showSizes({ temp_c: usual[0].temp_c });
if (document.getElementById("temperature"))
  showTemperatures(HEATED.find(([sheet]) => isUsed(sheet)) ?? HEATED[0]);
if (document.getElementById("mismatch")) showMismatch();
if (document.getElementById("others")) showOthers();
