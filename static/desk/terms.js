// Explains the glossary's abbreviations and codes where they stand: under the pointer, and in a list below the page.
"use strict";

(() => {
  const main = document.querySelector("main");
  const list = document.getElementById("terms");
  const escaped = (text) => text.replace(/[.*+?^${}()|[\]\\/]/g, "\\$&");
  const names = Object.keys(glossary.terms).sort((a, b) => b.length - a.length).map(escaped).join("|");
  // Not inside a name such as SDG-12, GC-1 or MS/MSD-2.
  const abbreviation = new RegExp(`(?<![\\w-])(${names})s?(?![\\w-])`, "g");

  const termsIn = (text) => [...new Set([...text.matchAll(abbreviation)].map((match) => match[1]))];
  const explained = (kind, codes) => codes.filter((code) => code in glossary[kind]).map((code) => [code, glossary[kind][code]]);

  // A result is followed by its qualifier in bold and its flags in italics, or has them in columns of their own.
  function codesOf(element) {
    const text = element.textContent.trim().replace(/\*$/, "");
    const column = element.matches("td") ? element.closest("table").tHead?.rows[0]?.cells[element.cellIndex]?.textContent.trim() : "";
    if (element.matches("b") || column === "Qualifier") return explained("qualifiers", [text]);
    if (element.matches("i") || column === "Flags") {
      const flags = explained("flags", [...text]);
      return flags.length === text.length ? flags : [];
    }
    return [];
  }

  function meaningsOf(element) {
    const own = [...element.childNodes].filter((node) => node.nodeType === Node.TEXT_NODE).map((node) => node.data).join(" ");
    const codes = codesOf(element);
    return codes.length ? codes : explained("terms", termsIn(own));
  }

  // Done on demand, so that a grid of thousands of cells costs nothing, and swapped-in parts need no notice.
  document.addEventListener("mouseover", ({ target }) => {
    if (!target.matches?.("main *, .top nav *") || target.closest("svg, [title], textarea")) return;
    const meanings = meaningsOf(target);
    if (meanings.length) target.title = meanings.map((pair) => pair.join(": ")).join("\n");
  });

  list.addEventListener("toggle", () => {
    if (!list.open) return;
    const codes = [...main.querySelectorAll("b, i, td")].flatMap(codesOf);
    const pairs = [...explained("terms", termsIn(main.innerText).sort()), ...codes.sort()];
    const entry = (tag, text) => Object.assign(document.createElement(tag), { textContent: text });
    const once = new Map(pairs.map((pair) => [pair.join(), pair]));
    list.querySelector("dl").replaceChildren(...[...once.values()].flatMap(([code, meaning]) => [entry("dt", code), entry("dd", meaning)]));
    list.scrollIntoView({ block: "nearest" });
  });
})();
