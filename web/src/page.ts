// The script of a saved page: it draws each figure from the JSON that the figure holds.
import type { Chart, Plot } from "./spec";
import { View } from "./view";
import "./style.css";

for (const data of document.querySelectorAll(".drawing > script")) {
  const view = new View(JSON.parse(data.textContent ?? "") as Chart | Plot);
  data.after(view.root);
}

for (const picture of document.querySelectorAll(".pictures > figure")) {
  picture.addEventListener("click", () => picture.classList.toggle("large"));
}

// On a phone each row of a wide table becomes a record, whose values carry their columns' names.
for (const table of document.querySelectorAll("table")) {
  const names = [...table.querySelectorAll("th")].map(({ textContent }) => textContent ?? "");
  table.classList.toggle("records", names.length > 3);
  for (const cell of table.querySelectorAll("td")) cell.dataset.name = names[cell.cellIndex];
}
