// Steps from exception to exception by keyboard.
"use strict";

(() => {
  const form = document.getElementById("exceptions");
  if (!form) return;
  const rows = [...form.querySelectorAll(".exception")];
  const place = `exception:${location.pathname}`;
  let at = -1;

  const go = (index) => {
    const row = rows[Math.max(0, Math.min(rows.length - 1, index))];
    row?.closest("details")?.setAttribute("open", "");
    row?.focus();
  };
  const box = () => rows[at]?.querySelector("[name=check]");
  // With nothing ticked, a key acts on the exception in focus.
  const tickIfNone = () => {
    if (box() && !form.querySelector("[name=check]:checked")) box().checked = true;
  };
  const keys = {
    j: () => go(at + 1),
    k: () => go(at - 1),
    x: () => box()?.click(),
    o: () => rows[at]?.querySelector("a")?.click(),
    c: () => {
      tickIfNone();
      form.elements.text.focus();
    },
    a: () => {
      const accept = form.querySelector("[value=accept]");
      if (!accept) return;
      tickIfNone();
      accept.click();
    },
  };

  rows.forEach((row, index) => row.addEventListener("focusin", () => (at = index)));
  form.addEventListener("submit", () => sessionStorage.setItem(place, at + 1));
  document.addEventListener("keydown", (event) => {
    if (event.target === form.elements.text && event.key === "Escape") {
      go(at);
    } else if (event.target === form.elements.text && event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
      form.querySelector("[value=answer], [value=comment]").click();
    } else if (keys[event.key] && !labreview.typing(event)) {
      event.preventDefault();
      keys[event.key]();
    }
  });

  const resumed = Number(sessionStorage.getItem(place));
  sessionStorage.removeItem(place);
  if (resumed && !document.querySelector("[role=alert]")) go(resumed);
})();
