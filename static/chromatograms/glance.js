// Peaks at a glance, by keyboard. Marks wait in the form until they are saved together.
"use strict";

(() => {
  const form = document.getElementById("glance");
  const tiles = [...document.querySelectorAll(".tile")];
  const count = (mark) => form?.querySelectorAll(`[value=${mark}]:checked`).length ?? 0;
  let current = 0;
  let saving = false;

  function go(index) {
    if (!tiles[index]) return;
    tiles[current].tabIndex = -1;
    current = index;
    tiles[index].tabIndex = 0;
    tiles[index].focus();
  }

  function tally() {
    if (!form?.elements.reason) return;
    form.elements.reason.required = count("reject") > 0;
    document.getElementById("marked").textContent = `${count("keep")} to keep, ${count("reject")} to reject`;
  }

  function mark(value) {
    for (const radio of tiles[current]?.querySelectorAll("[type=radio]") ?? []) radio.checked = radio.value === value;
    tally();
    if (value) go(current + 1);
  }

  const across = () => tiles.filter((tile) => tile.offsetTop === tiles[0].offsetTop).length;
  const keys = {
    arrowleft: () => go(current - 1),
    arrowright: () => go(current + 1),
    arrowup: () => go(current - across()),
    arrowdown: () => go(Math.min(current + across(), tiles.length - 1)),
    k: () => mark("keep"),
    r: () => mark("reject"),
    u: () => mark(null),
    // In a tab of its own while there are marks, so that none is lost.
    enter: () => window.open(tiles[current].querySelector("a").href, count("keep") + count("reject") ? "_blank" : "_self"),
    s: () => form?.requestSubmit(),
    p: () => document.querySelector("[rel=prev]")?.click(),
    n: () => document.querySelector("[rel=next]")?.click(),
  };

  document.addEventListener("keydown", (event) => {
    const { target, key, ctrlKey, metaKey, altKey } = event;
    const action = keys[key.toLowerCase()];
    const onWall = target.closest(".tile") || (target === document.body && key !== "Enter");
    if (!action || !onWall || ctrlKey || metaKey || altKey) return;
    event.preventDefault();
    action();
  });
  form?.addEventListener("click", ({ target }) => target.closest(".tile") && go(tiles.indexOf(target.closest(".tile"))));
  form?.addEventListener("change", tally);
  form?.addEventListener("submit", () => (saving = true));
  addEventListener("beforeunload", (event) => !saving && count("keep") + count("reject") > 0 && event.preventDefault());
  tally();
  tiles[0]?.focus({ preventScroll: true });
})();
