const collator = new Intl.Collator(undefined, { numeric: true });
const headings = document.querySelectorAll("th");
const body = document.querySelector("tbody");

for (const heading of headings) {
  heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const compare = heading.classList.contains("number")
      ? (a, b) => a.dataset.value - b.dataset.value
      : (a, b) => collator.compare(a.textContent, b.textContent);
    const cells = Array.from(body.rows, (row) => row.cells[heading.cellIndex]);
    cells.sort((a, b) => sign * compare(a, b));
    body.replaceChildren();
    for (const cell of cells) body.append(cell.parentElement);
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  });
}
