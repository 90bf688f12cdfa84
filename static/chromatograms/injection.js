// The chromatogram: asks for more points as one zooms, and turns a drag into the limits of a new integration.
"use strict";

(() => {
  const byId = (id) => document.getElementById(id);
  const { address } = byId("chromatogram").dataset;
  const choices = JSON.parse(byId("choices").textContent);
  const [plot, form, drag] = ["trace", "reintegrate", "drag"].map(byId);
  const state = { span: null, levels: null, outline: null, dragging: false };
  const latest = {};

  const chosen = () => choices[byId("analyte")?.value];

  // Gives null if a later request of the same kind has overtaken this one.
  async function ask(kind, query) {
    const given = Object.entries(query).filter(([, value]) => value !== "" && value != null);
    const ticket = (latest[kind] = Symbol());
    let answer;
    try {
      answer = await (await fetch(`${address}${kind}/?${new URLSearchParams(given)}`)).json();
    } catch {
      answer = { detail: "The server did not answer. Reload the page." };
    }
    return latest[kind] === ticket ? answer : null;
  }

  function refused(answer) {
    byId("plot-problem").hidden = !answer.detail;
    byId("plot-problem").textContent = answer.detail ?? "";
    return Boolean(answer.detail);
  }

  async function draw() {
    plot.setAttribute("aria-busy", "true");
    const [start, end] = state.span ?? [];
    const query = { detector: byId("detector").value, ion: byId("ion")?.value, overlay: byId("overlay")?.value, start, end };
    const figure = await ask("plot", query);
    if (!figure) return;
    if (!refused(figure)) {
      if (state.outline) figure.data.push(state.outline);
      if (state.levels) figure.layout.yaxis.range = state.levels;
      Object.assign(figure.layout, { dragmode: state.dragging ? "select" : "zoom", selectdirection: "h", selections: [] });
      figure.config = { doubleClick: false, displayModeBar: false };
      const isFirst = !plot.on;
      await labreview.draw(plot, figure);
      if (isFirst) listen();
    }
    plot.setAttribute("aria-busy", "false");
  }

  function show(span) {
    Object.assign(state, { span, levels: null });
    return draw();
  }

  async function showSpectrum(rt) {
    const element = byId("spectrum");
    if (!element || rt == null) return;
    const figure = await ask("spectrum", { rt, detector: byId("detector").value });
    if (!figure) return;
    element.hidden = Boolean(figure.detail);
    if (!figure.detail) await labreview.draw(element, figure);
  }

  function listen() {
    plot.on("plotly_relayout", (change) => {
      const range = (axis) => (`${axis}.range[0]` in change ? [change[`${axis}.range[0]`], change[`${axis}.range[1]`]] : null);
      if (!range("xaxis") && !range("yaxis")) return;
      state.span = range("xaxis") ?? state.span;
      state.levels = range("yaxis");
      draw();
    });
    plot.on("plotly_doubleclick", () => show(null));
    plot.on("plotly_click", ({ points }) => showSpectrum(points[0].x));
    plot.on("plotly_selected", (selection) => {
      if (!selection?.range) return;
      [form.elements.start.value, form.elements.end.value] = selection.range.x.map((time) => time.toFixed(4));
      preview();
    });
  }

  function say(text, isRefusal = false, { warnings = [], absorbs = false } = {}) {
    byId("warnings").textContent = warnings.join("\n");
    byId("warnings").hidden = !warnings.length;
    byId("consent").hidden = !absorbs;
    Object.assign(form.elements.absorb, { required: absorbs, checked: false });
    byId("new-area").textContent = text;
    byId("new-area").classList.toggle("refused", isRefusal);
  }

  async function preview() {
    const { csrfmiddlewaretoken, reason, absorb, ...limits } = Object.fromEntries(new FormData(form));
    state.outline = null;
    latest.preview = null;
    if (!chosen()) {
      say("To re-integrate, choose the analyte above, then drag across its peak or type the limits.");
    } else if (!limits.start || !limits.end) {
      say(`Drag across the peak of ${limits.analyte}, or type its limits.`);
    } else {
      const answer = await ask("preview", limits);
      if (!answer) return;
      say(answer.detail ?? answer.text, Boolean(answer.detail), answer);
      state.outline = answer.outline;
    }
    return draw();
  }

  function choose({ keepLimits = false } = {}) {
    const choice = chosen();
    if (choice) byId("detector").value = choice.detector;
    if (byId("ion")) byId("ion").value = choice?.ion ?? "";
    Object.assign(state, { span: choice?.span ?? null, levels: null });
    showSpectrum(choice?.rt);
    if (!form) return draw();
    form.elements.analyte.value = choice?.analyte ?? "";
    form.elements.detector.value = choice?.detector ?? "";
    // Limits that were drawn before an analyte was chosen are meant for it.
    if (!keepLimits) for (const name of ["start", "end", "start_level", "end_level"]) form.elements[name].value = "";
    return preview();
  }

  function select(analyte, detector) {
    const index = choices.findIndex((choice) => choice.analyte === analyte && (!detector || choice.detector === detector));
    if (byId("analyte")) byId("analyte").value = index < 0 ? "" : index;
    return index >= 0;
  }

  byId("analyte")?.addEventListener("change", () => choose({ keepLimits: form?.elements.analyte.value === "" }));
  for (const id of ["detector", "ion"]) {
    byId(id)?.addEventListener("change", () => {
      state.outline = null;
      show(state.span);
    });
  }
  byId("overlay")?.addEventListener("change", () => show(state.span));
  byId("whole").addEventListener("click", () => show(null));
  drag?.addEventListener("click", () => {
    state.dragging = !state.dragging;
    drag.setAttribute("aria-pressed", state.dragging);
    draw();
  });
  form?.addEventListener("change", ({ target }) => !["reason", "absorb"].includes(target.name) && preview());
  form?.addEventListener("submit", (event) => {
    if (chosen()) return;
    event.preventDefault();
    say("Choose the analyte first.", true);
    byId("analyte").focus();
  });
  document.addEventListener("click", ({ target }) => {
    const { analyte, detector, rt } = target.closest("[data-analyte]")?.dataset ?? {};
    if (analyte === undefined) return;
    byId("chromatogram").scrollIntoView({ block: "nearest" });
    const isAnalyte = select(analyte, detector);
    if (!isAnalyte && [...byId("detector").options].some(({ value }) => value === detector)) byId("detector").value = detector;
    choose();
    if (!isAnalyte && rt) {
      show([Number(rt) - 0.5, Number(rt) + 0.5]);
      showSpectrum(rt);
    }
  });

  // A refused form keeps its analyte; a link from a result names one in the address.
  const asked = new URLSearchParams(location.search);
  select(form?.elements.analyte.value || asked.get("analyte"), form?.elements.detector.value || asked.get("detector"));
  choose({ keepLimits: true });
})();
