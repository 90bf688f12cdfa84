// Keeps unsent typing in a [data-keep] field while its writer looks elsewhere.
"use strict";

(() => {
  const { owner } = document.currentScript.dataset;
  const keyOf = (field) => `typed:${owner}:${location.pathname}:${field.dataset.keep}`;

  for (const field of document.querySelectorAll("[data-keep]")) {
    // With what it was typed over, so that it never hides a text that has since changed.
    const [over, typed] = JSON.parse(sessionStorage.getItem(keyOf(field))) ?? [];
    if (over === field.defaultValue && typed !== over) {
      field.value = typed;
      field.closest("details")?.setAttribute("open", "");
    }
    const keep = () => sessionStorage.setItem(keyOf(field), JSON.stringify([field.defaultValue, field.value]));
    field.addEventListener("input", keep);
    field.form.addEventListener("submit", () => sessionStorage.removeItem(keyOf(field)));
  }
})();
