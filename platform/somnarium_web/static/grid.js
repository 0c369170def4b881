// A block of cells from a spreadsheet fills the grid from the box that it is pasted into.
"use strict";

document.addEventListener("paste", (event) => {
  const start = event.target.closest(".grid td"), text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
  if (!start || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  const rows = start.closest("tbody").rows, top = start.parentElement.sectionRowIndex;
  text.split(/\r?\n/).forEach((line, down) => line.split("\t").forEach((value, across) => {
    const box = rows[top + down]?.cells[start.cellIndex + across]?.querySelector("[type=text]");
    if (box) box.value = value;
  }));
});
