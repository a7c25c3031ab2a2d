"use strict";
const table = document.getElementById("functions");
if (table) {
  const search = document.getElementById("search");
  const classButtons = [...document.querySelectorAll(".controls button")];
  const headings = [...table.tHead.rows[0].cells];
  const entries = [...table.tBodies].map((body) => {
    const cells = [...body.rows[0].cells];
    return {
      body,
      text: cells.map((cell) => cell.textContent).join(" ").toLowerCase(),
      keys: cells.map((cell) => cell.dataset.key ?? cell.textContent),
    };
  });

  function flip(button, attribute) {
    const on = button.getAttribute(attribute) !== "true";
    button.setAttribute(attribute, on);
    return on;
  }

  function filter() {
    const words = search.value.toLowerCase().split(/\s+/);
    const classes = classButtons.filter((b) => b.getAttribute("aria-pressed") === "true").map((b) => b.dataset.class);
    let shown = 0;
    for (const { body, text } of entries) {
      const wanted = (classes.length === 0 || classes.includes(body.dataset.class)) && words.every((w) => text.includes(w));
      body.hidden = !wanted;
      shown += wanted;
    }
    document.getElementById("shown").value = shown < entries.length ? `${shown} of ${entries.length}` : "";
  }

  function sort(heading, column) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((h) => h.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const { compare } = new Intl.Collator("en", { numeric: true });
    entries.sort((a, b) => sign * compare(a.keys[column], b.keys[column]));
    for (const { body } of entries) table.append(body);
  }

  search.addEventListener("input", filter);
  for (const button of classButtons) {
    button.addEventListener("click", () => {
      flip(button, "aria-pressed");
      filter();
    });
  }
  headings.forEach((heading, column) => heading.addEventListener("click", () => sort(heading, column)));
  table.addEventListener("click", (event) => {
    const summary = event.target.closest("tr.summary");
    if (summary) summary.nextElementSibling.hidden = !flip(summary.querySelector(".toggle"), "aria-expanded");
  });
}
