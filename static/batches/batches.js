// A mark opens beside the table that it is in, and a changed row of the grid of curves shows that it is changed.
"use strict";

document.addEventListener("click", async (event) => {
  const link = event.target.closest(".glance a, a[data-mark]");
  const panel = document.getElementById("mark-panel");
  if (!link || !panel || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const response = await fetch(link.href, { headers: { "HX-Request": "true" } }).catch(() => null);
  if (!response?.ok || response.redirected) {
    location.href = link.href; // the page there says what is wrong
    return;
  }
  document.getElementById("mark").innerHTML = await response.text();
  if (!panel.open) panel.showModal();
  for (const plot of panel.querySelectorAll(".plot")) showPlot(plot);
});

document.getElementById("mark-panel")?.addEventListener("click", ({ target, currentTarget, offsetX }) => {
  if (target === currentTarget && offsetX < 0) currentTarget.close();
});

document.getElementById("grid")?.addEventListener("change", ({ target }) => {
  if (target.matches("select")) target.closest("tr").classList.add("changed");
});
