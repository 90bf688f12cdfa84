// A click on the peak previews a split at that time.
"use strict";

document.querySelector("#before .sketch")?.addEventListener("click", ({ clientX, currentTarget }) => {
  const { left, width } = currentTarget.getBoundingClientRect();
  const [first, last] = [currentTarget.dataset.first, currentTarget.dataset.last].map(Number);
  const form = document.getElementById("split");
  form.elements.at.value = (first + ((clientX - left) / width) * (last - first)).toFixed(3);
  form.requestSubmit();
});
