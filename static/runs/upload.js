// The upload page. Every edit goes to the server, which answers with what is still wrong; until it has arrived,
// the browser keeps a copy.
"use strict";

(() => {
  const byId = (id) => document.getElementById(id);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const { api, csrf } = byId("upload").dataset;
  let state = JSON.parse(byId("state").textContent);
  const copyKey = `labreview upload ${state.id} ${state.started_at}`;
  let { names } = state;
  let answers = {};
  let pressed = false;
  let overdue = false;
  let unsent = false;
  let sending = null;
  let timer;
  let remark = "";

  const grid = new BenchGrid(byId("sheet"), { ...JSON.parse(byId("wording").textContent), changed, focused });

  function focused(input, text) {
    remark = text ?? remark;
    const source = input?.place && grid.rows[input.place.r]?.why?.[grid.columns[input.place.c]];
    const guess = input?.parentNode.matches(".guessed") && `guessed${source ? ` from ${source}` : ""}: check it, then retype or confirm it`;
    const said = input?.title || guess || (source && `from ${source}`);
    byId("cell-note").textContent = [remark, said && `${input.ariaLabel}: ${said}`].filter(Boolean).join(". ");
    byId("cell-note").className = remark || input?.ariaInvalid ? "wrong" : "soft";
  }

  function typed() {
    const details = all("[data-detail]").map((field) => [
      field.dataset.detail,
      "id" in field.dataset ? Number(field.value) || null : field.value,
    ]);
    const times = all("[data-time]").filter((field) => field.value).map((field) => [field.dataset.time, field.value]);
    return { ...Object.fromEntries(details), retention_times: Object.fromEntries(times), names, answers, rows: grid.rows };
  }

  function load(given) {
    for (const field of all("[data-detail]")) field.value = given[field.dataset.detail] ?? "";
    for (const field of all("[data-time]")) field.value = given.retention_times[field.dataset.time] ?? "";
    names = given.names;
    answers = given.answers ?? {};
    grid.show(given.rows.length ? given.rows : [{ source: "", cells: {}, guessed: [], left_out: false }], state.columns);
  }

  function changed() {
    unsent = true;
    remark = "";
    byId("kept").textContent = "Keeping…";
    try {
      localStorage.setItem(copyKey, JSON.stringify({ ...typed(), version: state.version }));
    } catch {
      // Storage is full or off; the warning on leaving the page remains.
    }
    clearTimeout(timer);
    timer = setTimeout(send, 500);
    showChoices();
  }

  async function call(method, address, body) {
    const headers = { "Content-Type": "application/json", "X-CSRFToken": document.cookie.match(/csrftoken=(\w+)/)?.[1] ?? csrf };
    try {
      const response = await fetch(address, { method, headers, body: JSON.stringify(body) });
      return { status: response.status, answer: await response.json() };
    } catch {
      return { status: 0, answer: { detail: "The server did not answer." } };
    }
  }

  // Resolves to whether the server has all that was typed.
  async function send(more = {}) {
    clearTimeout(timer);
    while (sending) await sending;
    if (!unsent) return true;
    unsent = false;
    sending = call("PATCH", api, { ...typed(), version: state.version, ...more });
    const { status, answer } = await sending;
    sending = null;
    if (status !== 200) {
      unsent = true;
      byId("kept").textContent = "Your latest changes are only in this browser.";
      if (status === 409) conflict(answer.detail);
      else if (status === 401 || status === 403) trouble("You have been signed out. Reload the page and sign in: what you typed will still be here.");
      else trouble(answer.detail ?? `That could not be kept: ${JSON.stringify(answer)}`, [], choice("Try again", () => send()));
      return false;
    }
    const readAgain = answer.reading || answer.readings !== state.readings;
    state = answer;
    if (readAgain) {
      localStorage.removeItem(copyKey);
      unsent = false;
      byId("upload").disabled = true;
      location.reload();
      return false;
    }
    if (unsent) {
      changed();
      return send();
    }
    localStorage.removeItem(copyKey);
    byId("kept").textContent = "Your work is kept.";
    byId("trouble").hidden = true;
    showChecks();
    return true;
  }

  // The server may read the files again for this, and give new rows, so nothing is typed meanwhile.
  async function sendAtOnce(more) {
    const focus = document.activeElement;
    byId("upload").disabled = true;
    while (sending) await sending;
    unsent = true;
    const { readings } = state;
    await send(more);
    byId("upload").disabled = Boolean(state.reading) || readings !== state.readings;
    focus?.focus();
  }

  function choice(label, action) {
    return element("button", { type: "button", onclick: action }, label);
  }

  function trouble(message, problems = [], ...choices) {
    const list = element("ul", { tabIndex: 0, hidden: !problems.length }, ...problems.map((text) => element("li", {}, text)));
    byId("trouble").replaceChildren(message, list, element("p", { className: "actions", hidden: !choices.length }, ...choices));
    byId("trouble").hidden = false;
  }

  // The API names a column by its key, which the grid does not show.
  function withHeading(problem) {
    return problem.replace(/^(bench sheet, row \d+, column )(\w+)/, (_, place, key) => place + (grid.headings[key]?.[0] ?? key));
  }

  function conflict(message) {
    const mine = async () => {
      const { version = state.version, rows = [] } = (await call("GET", api)).answer;
      state.version = version;
      grid.rows.push(...rows.filter(({ source }) => source && !grid.rows.some((row) => row.source === source)));
      unsent = true;
      if (await send()) location.reload();
    };
    const theirs = () => {
      unsent = false;
      localStorage.removeItem(copyKey);
      location.reload();
    };
    trouble(message, [], choice("Keep what I typed here", mine), choice("Take the other version", theirs));
  }

  function showChoices() {
    for (const field of all("[data-new-sdg]")) field.hidden = Boolean(byId("sdg").value);
    const used = grid.rows.filter((row) => !row.left_out);
    byId("confirm").hidden = byId("confirm-and-save").hidden = !used.some((row) => row.guessed.length);
    byId("save").classList.toggle("primary", byId("confirm").hidden);
    const instruments = new Set(used.map((row) => row.cells.instrument ?? ""));
    const [value, placeholder] = instruments.size > 1 ? ["", "Several"] : [[...instruments][0] ?? "", ""];
    if (document.activeElement !== byId("instrument")) Object.assign(byId("instrument"), { value, placeholder });
  }

  function showChecks() {
    // What moves between a press and its release gets no click.
    overdue = pressed;
    if (overdue) return;
    byId("catch-up").hidden = !state.outdated;
    showChoices();
    grid.mark(state.problems.filter((problem) => problem.row));
    byId("unlogged").hidden = !state.problems.some(({ column }) => ["sample", "standard", "surrogate_mix"].includes(column));
    const blocking = state.problems.filter((problem) => problem.blocking).length;
    const doubted = state.questions.filter(({ choices, answer }) => answer && !Object.keys(choices).length).length;
    const lacking = state.problems.length - blocking;
    const summary = byId("problems").querySelector("summary");
    const ready = doubted ? ["warn", `Can be saved, with ${doubted} acknowledged`] : ["pass", "Ready to save"];
    const [kind, verdict] = blocking ? ["fail", `${blocking} to put right`] : ready;
    summary.replaceChildren(element("span", { className: `badge ${kind}` }, verdict));
    if (lacking) summary.append(" ", element("span", { className: "badge warn" }, `${lacking} to look at`));
    byId("problems").querySelector("ul").replaceChildren(...alike(state.problems).slice(0, 200).map(problemItem));
    const rowNotes = new Map();
    for (const row of state.rows) {
      for (const note of row.notes) rowNotes.set(note, [...(rowNotes.get(note) ?? []), row.cells.injection]);
    }
    const some = (list) => (list.length > 3 ? `${list[0]} and ${list.length - 1} more` : list.join(", "));
    const notes = [...state.notes, ...[...rowNotes].map(([note, injections]) => `${some(injections)}: ${note}`)];
    byId("notes").replaceChildren(...notes.map((note) => element("li", {}, note)));
    showNames();
    showQuestions();
    const lines = state.inferred.map(({ what, source }) => element("tr", {}, element("td", {}, what), element("td", {}, source)));
    byId("inferred").querySelector("tbody").replaceChildren(...lines);
    byId("inferred").hidden = !lines.length;
  }

  function showQuestions() {
    const list = byId("questions").querySelector("[data-list]");
    const key = JSON.stringify(state.questions.map(({ key, message }) => [key, message]));
    byId("questions").hidden = !state.questions.length;
    if (list.dataset.key !== key) list.replaceChildren(...state.questions.map(questionItem));
    list.dataset.key = key;
    state.questions.forEach(({ key, answer, source }, i) => {
      const [field, shown] = [byId(`answer-${i}`), answers[key] ?? answer];
      Object.assign(field, field.type === "checkbox" ? { checked: Boolean(shown) } : { value: shown || answer });
      list.children[i].className = answer ? "" : "unanswered";
      list.children[i].lastChild.textContent = source && `from ${source}`;
    });
  }

  function questionItem({ key, message, choices }, i) {
    const id = `answer-${i}`;
    const options = Object.entries(choices).map(([value, text]) => new Option(text, value));
    const field = options.length ? element("select", { id }, new Option("Choose", ""), ...options) : element("input", { id, type: "checkbox" });
    field.onchange = () => {
      answers = { ...answers, [key]: options.length ? field.value : field.checked ? "yes" : "" };
      if (options.length) sendAtOnce();
      else changed();
    };
    const label = element("label", { htmlFor: id }, message, options.length ? "" : element("b", {}, " Save it all the same."));
    return element("li", {}, ...(options.length ? [label, field] : [field, label]), element("small"));
  }

  // A fault that runs down a column is one line, with its rows.
  function alike(problems) {
    const found = new Map();
    for (const { row, column, message, question } of problems) {
      const key = JSON.stringify([column, message]);
      if (!found.has(key)) found.set(key, { column, message, question, rows: [] });
      if (row) found.get(key).rows.push(row);
    }
    return [...found.values()];
  }

  function rowsNamed(rows) {
    const starts = rows.filter((row) => !rows.includes(row - 1));
    const ends = rows.filter((row) => !rows.includes(row + 1));
    const spans = starts.map((start, i) => (start === ends[i] ? start : `${start}–${ends[i]}`));
    return `Row${rows.length > 1 ? "s" : ""} ${spans.join(", ")}`;
  }

  function problemItem({ rows, column, message, question }) {
    const field = () => byId(`answer-${state.questions.findIndex(({ key }) => key === question)}`);
    if (question) return element("li", {}, Object.assign(choice(message, () => field().focus()), { className: "link" }));
    if (!rows.length) return element("li", {}, message);
    rows = [...new Set(rows)].sort((a, b) => a - b);
    const c = Math.max(grid.columns.indexOf(column), 0);
    const link = choice(`${rowsNamed(rows)}, ${grid.headings[grid.columns[c]][0]}`, () => grid.go(rows[0] - 1, c));
    link.className = "link";
    return element("li", {}, link, `: ${message}`);
  }

  function showNames() {
    const list = byId("names").querySelector("[data-list]");
    const key = JSON.stringify(state.unknown_names.map(({ label }) => label));
    byId("names").hidden = !state.unknown_names.length;
    byId("set-aside").hidden = state.unknown_names.every(({ decided }) => decided);
    if (list.dataset.key !== key) list.replaceChildren(...state.unknown_names.map(nameField));
    list.dataset.key = key;
    state.unknown_names.forEach(({ analyte, decided }, i) => {
      Object.assign(byId(`name-${i}`), { value: decided ? (analyte ?? "-") : "", ariaInvalid: decided ? null : "true" });
    });
  }

  function nameField({ label, peaks }, i) {
    const options = [new Option("Choose", ""), new Option("Set aside", "-"), ...state.analytes.map((name) => new Option(name))];
    const select = element("select", { id: `name-${i}` }, ...options);
    select.onchange = () => {
      names = { ...names, [label]: select.value === "-" ? null : select.value };
      if (!select.value) delete names[label];
      sendAtOnce();
    };
    const title = element("label", { htmlFor: select.id }, `${label} (${peaks} peak${peaks === 1 ? "" : "s"})`);
    return element("div", { className: "field" }, title, select);
  }

  const actions = {
    "fill-down": () => grid.fillDown(),
    undo: () => grid.undo(),
    confirm: () => grid.edit(() => grid.rows.forEach((row) => (row.guessed = []))),
    "confirm-and-save": () => {
      actions.confirm();
      actions.save();
    },
    "add-row": () => {
      grid.edit(() => grid.set(grid.rows.length, "injection", ""));
      grid.go(grid.rows.length - 1, 0);
    },
    "set-aside": () => {
      const rest = state.unknown_names.filter(({ label, decided }) => !decided && !Object.hasOwn(names, label));
      names = { ...names, ...Object.fromEntries(rest.map(({ label }) => [label, null])) };
      changed();
    },
    outline: () => {
      const field = byId("typed_peaks");
      const quoted = (text) => (/[,"]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
      const bare = grid.rows.filter((row) => row.cells.injection && !row.left_out && row.peaks == null);
      const lines = bare.flatMap((row) => state.analytes.map((name) => `${quoted(row.cells.injection)}, ${quoted(name)}, `));
      if (!field.value.trim()) field.value = ["injection, analyte, area", ...lines].join("\n");
      field.focus();
      changed();
    },
    save: async () => {
      byId("save").disabled = true;
      if (await send()) {
        byId("kept").textContent = "Saving…";
        const { status, answer } = await call("POST", `${api}save/`, { version: state.version, background: true });
        if (status === 200) return answer.run ? location.assign(`/runs/${answer.run}/`) : location.reload();
        byId("kept").textContent = "Your work is kept.";
        trouble(answer.detail, answer.problems?.map(withHeading));
        const now = await call("GET", api); // what stands in the way may be new
        if (now.answer.version === state.version && !unsent && !sending) {
          state = now.answer;
          showChecks();
        }
      }
      byId("save").disabled = false;
    },
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  byId("fill-down").addEventListener("mousedown", (event) => event.preventDefault()); // the selection stays
  for (const field of all("[data-detail], [data-time]")) field.addEventListener("input", changed);
  byId("method").addEventListener("change", ({ target }) => sendAtOnce({ method: target.value }));
  byId("instrument").addEventListener("input", ({ target }) => {
    grid.fillColumn("instrument", target.value);
    changed();
  });
  addEventListener("pointerdown", ({ target }) => (pressed = Boolean(target.closest("button, a, label, input, summary"))), true);
  for (const type of ["pointerup", "pointercancel"]) {
    addEventListener(type, () => setTimeout(() => {
      pressed = false;
      if (overdue) showChecks();
    }), true);
  }

  // Whatever leaves the page waits for the typed work to arrive.
  document.addEventListener("submit", async (event) => {
    if ("discard" in event.target.dataset) {
      if (!confirm("Discard this upload, and all that was typed into it?")) return event.preventDefault();
      unsent = false;
      localStorage.removeItem(copyKey);
    } else if (unsent || sending) {
      event.preventDefault();
      if (await send()) event.target.requestSubmit(event.submitter);
    }
  });
  document.addEventListener("click", async (event) => {
    const link = event.target.closest("#upload a[href]:not([href^='#'])");
    if (!link || !(unsent || sending)) return;
    event.preventDefault();
    if (await send()) location.assign(link.href);
  });
  addEventListener("beforeunload", (event) => (unsent || sending) && event.preventDefault());
  addEventListener("pageshow", (event) => event.persisted && location.reload());

  const copy = JSON.parse(localStorage.getItem(copyKey));
  load(copy ?? state);
  showChecks();
  byId("upload").disabled = false;
  if (state.last_refusal.length) trouble(state.last_refusal[0], state.last_refusal.slice(1).map(withHeading));
  if (copy?.version === state.version) changed();
  else if (copy) conflict("This browser holds changes that never reached the server, and the upload has changed since.");
})();
