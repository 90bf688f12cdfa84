// Small behaviours that any page can ask for with a data attribute.
"use strict";

const labreview = {
  typing: (event) =>
    event.ctrlKey || event.metaKey || event.altKey ||
    event.target.matches("textarea, select, input:not([type=checkbox]):not([type=radio])"),
};

document.addEventListener("click", (event) => {
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    if (!menu.contains(event.target)) menu.open = false;
  }
  if (event.target.closest("[data-back]")) history.back();
});

document.addEventListener("change", (event) => {
  const { target } = event;
  if (target.matches("[data-submit]")) target.form.requestSubmit();
  if (target.matches("[data-check-all]")) {
    for (const box of document.querySelectorAll(target.dataset.checkAll)) box.checked = target.checked;
  }
});

// Whatever a page has kept for this tab goes with the person who signs out.
document.addEventListener("submit", ({ target }) => target.matches(".menu form") && sessionStorage.clear());

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    for (const menu of document.querySelectorAll("details.menu[open]")) menu.open = false;
  } else if (event.key === "/" && !labreview.typing(event)) {
    event.preventDefault();
    document.getElementById("search")?.focus();
  }
});
