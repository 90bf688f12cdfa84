// Keeps unsent typing in a [data-keep] field while its writer looks elsewhere, or the page reloads after a review.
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

  // The message about what was just saved outlasts the reload that follows its review.
  const message = `message:${location.pathname}`;
  document.addEventListener("htmx:beforeOnLoad", ({ detail }) => {
    const shown = document.querySelector("main > .note.success");
    if (shown && detail.xhr.getResponseHeader("HX-Refresh")) sessionStorage.setItem(message, shown.textContent);
  });
  const textContent = sessionStorage.getItem(message);
  sessionStorage.removeItem(message);
  if (textContent) {
    const note = Object.assign(document.createElement("p"), { className: "note success", role: "status", textContent });
    document.querySelector("main > .crumbs").before(note);
  }
})();
