// Pages that wait for a worker keep themselves up to date, but never under the hands of the person using them.
"use strict";

(() => {
  const message = `message:${location.pathname}`;
  let touched = false;
  let pressed = false;
  let reloading = false;

  // Capturing, since a plot or a grid may keep its events to itself.
  const on = (types, listener) => types.forEach((type) => addEventListener(type, listener, true));
  on(["pointerdown", "keydown", "input"], () => {
    touched = true;
    if (!reloading) return;
    reloading = false;
    sessionStorage.removeItem(message);
    stop();
  });
  on(["beforeunload"], () => (touched = true));
  on(["pointerdown", "pointerup", "pointercancel"], ({ type }) => (pressed = type === "pointerdown"));

  // A link that is replaced between press and release gets no click. The next poll makes up for this one.
  document.addEventListener("htmx:beforeSwap", ({ detail }) => {
    if (pressed && detail.target.matches("[hx-trigger^=every]")) detail.shouldSwap = false;
  });

  document.addEventListener("htmx:load", ({ target }) => {
    if (touched || !target.matches(".outdated")) return;
    // The message about what was just saved outlasts the reload.
    sessionStorage.setItem(message, document.querySelector("main > .note.success")?.textContent ?? "");
    reloading = true;
    location.reload();
  });

  const textContent = sessionStorage.getItem(message);
  sessionStorage.removeItem(message);
  if (textContent) {
    const note = Object.assign(document.createElement("p"), { className: "note success", role: "status", textContent });
    document.querySelector("main > .crumbs").before(note);
  }
})();
