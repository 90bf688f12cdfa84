// An editor: adding rows to its grid, pasting cells from a spreadsheet, and keeping unsaved changes.
"use strict";

const gridRows = document.getElementById("rows");

function addGridRow() {
  const total = document.getElementById("id_rows-TOTAL_FORMS");
  const index = gridRows.rows.length;
  const html = document.getElementById("new-row").innerHTML;
  gridRows.insertAdjacentHTML("beforeend", html.replaceAll("__prefix__", index).replaceAll("__row__", index + 1));
  total.value = index + 1;
  return gridRows.rows[index];
}

function fillGridCell(cell, text) {
  const field = cell?.querySelector("select, textarea, input:not([type=hidden]):not([type=checkbox])");
  if (!field) return;
  const option = [...(field.options ?? [])].find(({ value, label }) =>
    [value, label].some((name) => name.toLowerCase() === text.toLowerCase()));
  // A number cell would drop "1,5" unseen; as text it is kept, and refused with a message.
  if (field.type === "number" && Number.isNaN(Number(text))) field.type = "text";
  field.value = option ? option.value : text;
}

document.getElementById("add-row")?.addEventListener("click", () => {
  addGridRow().querySelector("select, input:not([type=hidden])").focus();
});

gridRows?.addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "");
  if (!/[\t\n]/.test(text) || event.target.matches("textarea")) return;
  event.preventDefault();
  const start = event.target.closest("td");
  text.split(/\r?\n/).forEach((line, down) => {
    const row = gridRows.rows[start.parentElement.sectionRowIndex + down] ?? addGridRow();
    line.split("\t").forEach((value, across) => fillGridCell(row.cells[start.cellIndex + across], value.trim()));
  });
});

// Each tab is saved by itself, so leaving one with changes asks first.
const tabbedEditor = document.querySelector(".tabs ~ form.editor");
let editorChanged = false;
for (const type of ["input", "paste"]) tabbedEditor?.addEventListener(type, () => { editorChanged = true; });
tabbedEditor?.addEventListener("submit", () => { editorChanged = false; });
window.addEventListener("beforeunload", (event) => { if (editorChanged) event.preventDefault(); });
