// An SDG that is renamed is offered under its new name.
"use strict";

document.addEventListener("input", ({ target }) => {
  const number = target.name?.match(/^name-(\d+)$/)?.[1];
  if (!number) return;
  for (const option of document.querySelectorAll(`select[name^=to-] option[value="${number}"]`)) option.text = target.value;
});
