// The bench sheet as a spreadsheet: keys, a selection within a column, fill down, paste and undo.
"use strict";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

class BenchGrid {
  static FIGURES = /^dilution$|^multiplier$|_(ml|ul|c|g)$/;
  static LISTS = { type: "type", instrument: "instrument", sample: "sample", standard: "standard", surrogate_mix: "standard" };

  // `headings` gives each column's title, then the other names that a pasted header may use.
  // `types` gives the words that are shown, and may be typed, for each type of injection.
  constructor(table, { headings, types, changed, focused }) {
    Object.assign(this, { table, headings, types, changed, focused, rows: [], columns: [], history: [], at: null, anchor: null });
    table.addEventListener("focusin", (event) => this.enter(event.target));
    table.addEventListener("input", (event) => this.input(event.target));
    table.addEventListener("keydown", (event) => this.key(event));
    table.addEventListener("paste", (event) => this.paste(event));
    table.addEventListener("mousedown", (event) => (this.extending = event.shiftKey));
  }

  show(rows, columns) {
    const filled = Object.keys(this.headings).filter((column) => rows.some((row) => row.cells[column]));
    Object.assign(this, { rows, columns: [...new Set([...columns, ...filled])] });
    const titles = ["Row", "Use", ...this.columns.map((column) => this.headings[column][0])];
    titles.splice(3, 0, "In the file");
    const head = titles.map((title) => element("th", { scope: "col" }, title));
    this.inputs = [];
    const body = element("tbody", {}, ...rows.map((row, r) => this.line(row, r)));
    this.table.replaceChildren(element("thead", {}, element("tr", {}, ...head)), body);
    const ruler = element("canvas").getContext("2d");
    const { fontSize, fontFamily } = getComputedStyle(this.inputs[0]?.[0] ?? this.table);
    ruler.font = `${fontSize} ${fontFamily}`;
    this.columns.forEach((column, c) => {
      const least = { acquired: 14, type: 9, sample: 5, standard: 6, analyst: 7 }[column] ?? 4;
      const texts = ["0".repeat(least), ...rows.map((row) => this.shown(row, column).slice(0, 34))];
      const width = Math.max(...texts.map((text) => ruler.measureText(text).width));
      head[c ? c + 3 : 2].style.minWidth = `${Math.ceil(width) + 16}px`;
    });
  }

  shown(row, column) {
    const text = row.cells[column] ?? "";
    return column === "type" && Object.hasOwn(this.types, text) ? this.types[text] : text;
  }

  line(row, r) {
    const use = element("input", { type: "checkbox", checked: !row.left_out, ariaLabel: `Use row ${r + 1}`, place: { r } });
    this.inputs[r] = this.columns.map((column, c) => {
      const ariaLabel = `${this.headings[column][0]}, row ${r + 1}`;
      const input = element("input", { value: this.shown(row, column), ariaLabel, maxLength: 2000, place: { r, c } });
      Object.assign(input, { autocomplete: "off", spellcheck: false, className: BenchGrid.FIGURES.test(column) ? "num" : "" });
      if (BenchGrid.LISTS[column]) input.setAttribute("list", `list-${BenchGrid.LISTS[column]}`);
      return input;
    });
    const cells = this.inputs[r].map((input, c) =>
      element("td", { className: row.guessed.includes(this.columns[c]) ? "guessed" : "" }, input),
    );
    const data = row.peaks == null ? (row.has_trace ? "trace" : "") : `${row.peaks} peak${row.peaks === 1 ? "" : "s"}`;
    cells.splice(1, 0, element("td", { className: "said" }, [row.sample_name, data].filter(Boolean).join(" · ")));
    const start = [element("th", { scope: "row" }, r + 1), element("td", { className: "use" }, use)];
    return element("tr", { className: row.left_out ? "out" : "" }, ...start, ...cells);
  }

  mark(problems) {
    for (const input of this.table.querySelectorAll(":is(.wrong, .lacking) input")) {
      input.parentNode.classList.remove("wrong", "lacking");
      Object.assign(input, { title: "", ariaInvalid: null });
    }
    for (const { row, column, message, blocking } of problems) {
      const input = this.inputs[row - 1]?.[Math.max(this.columns.indexOf(column), 0)];
      if (!input || input.title) continue;
      input.parentNode.classList.add(blocking ? "wrong" : "lacking");
      Object.assign(input, { title: message, ariaInvalid: blocking ? "true" : null });
    }
    if (this.at) this.focused(this.inputs[this.at.r]?.[this.at.c]);
  }

  go(r, c, extending = false) {
    this.extending = extending;
    this.inputs[r]?.[c]?.focus();
    this.inputs[r]?.[c]?.select();
  }

  enter(input) {
    if (input.place?.c === undefined) return;
    if (!this.extending || this.anchor?.c !== input.place.c) this.anchor = input.place;
    Object.assign(this, { at: input.place, extending: false, editing: null });
    for (const cell of this.table.querySelectorAll(".selected")) cell.classList.remove("selected");
    const span = this.span();
    if (span.length > 1) for (const r of span) this.inputs[r][this.at.c].parentNode.classList.add("selected");
    this.focused(input);
  }

  span() {
    const [first, last] = [this.anchor.r, this.at.r].sort((a, b) => a - b);
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  }

  set(r, column, text) {
    const row = (this.rows[r] ??= { source: "", cells: {}, guessed: [], left_out: false });
    const meant = (key) => column === "type" && this.types[key].toLowerCase() === text.trim().toLowerCase();
    row.cells[column] = Object.keys(this.types).find(meant) ?? text;
    row.guessed = row.guessed.filter((name) => name !== column);
    delete row.why?.[column];
  }

  // For a field outside the grid, which keeps the focus.
  fillColumn(column, text) {
    if (this.editing !== column) this.remember();
    this.editing = column;
    this.rows.forEach((_, r) => this.set(r, column, text));
    this.show(this.rows, this.columns);
  }

  remember() {
    this.history = [...this.history.slice(-49), structuredClone(this.rows)];
  }

  // A change to many cells: one step to undo.
  edit(change) {
    this.remember();
    change();
    this.redraw();
  }

  redraw() {
    this.show(this.rows, this.columns);
    this.changed();
    if (this.at) this.go(Math.min(this.at.r, this.rows.length - 1), this.at.c);
  }

  undo() {
    if (!this.history.length) return;
    this.rows = this.history.pop();
    this.redraw();
  }

  input(input) {
    const { r, c } = input.place;
    if (this.editing !== input) this.remember();
    this.editing = input;
    if (c === undefined) {
      this.rows[r].left_out = !input.checked;
      input.closest("tr").classList.toggle("out", !input.checked);
    } else {
      this.set(r, this.columns[c], input.value);
      input.parentNode.classList.remove("guessed");
    }
    this.changed();
  }

  key(event) {
    const { target, key, shiftKey } = event;
    if (target.place?.c === undefined || event.altKey || event.isComposing) return;
    const { r, c } = target.place;
    const command = event.ctrlKey || event.metaKey ? key.toLowerCase() : "";
    const whole = target.selectionEnd - target.selectionStart === target.value.length;
    if (command === "d") this.fillDown();
    else if (command === "z" && !shiftKey) this.undo();
    else if (key === "Enter") this.go(shiftKey ? r - 1 : r + 1, c);
    else if (key === "ArrowDown") this.go(command ? this.rows.length - 1 : r + 1, c, shiftKey);
    else if (key === "ArrowUp") this.go(command ? 0 : r - 1, c, shiftKey);
    else if (key === "ArrowLeft" && !shiftKey && (whole || target.selectionEnd === 0)) this.go(r, c - 1);
    else if (key === "ArrowRight" && !shiftKey && (whole || target.selectionStart === target.value.length)) this.go(r, c + 1);
    else if (key === "F2") target.setSelectionRange(target.value.length, target.value.length);
    else if (key === "Delete" && this.span().length > 1) this.fill(this.span(), "");
    else return;
    event.preventDefault();
  }

  fill(span, text) {
    this.edit(() => span.forEach((r) => this.set(r, this.columns[this.at.c], text)));
  }

  // A selection takes its top value. A lone cell fills the empty and guessed cells below it; an empty one, as in
  // Excel, takes the value above.
  fillDown() {
    if (!this.at) return;
    const column = this.columns[this.at.c];
    const span = this.span();
    const value = (r) => this.rows[r]?.cells[column] ?? "";
    if (span.length > 1) return this.fill(span, value(span[0]));
    if (!value(this.at.r)) return this.fill(span, value(this.at.r - 1));
    const open = (r) => r > this.at.r && (!value(r) || this.rows[r].guessed.includes(column));
    this.fill([this.at.r, ...[...this.rows.keys()].filter(open)], value(this.at.r));
  }

  paste(event) {
    if (event.target.place?.c === undefined) return;
    const block = BenchGrid.parse(event.clipboardData.getData("text/plain"));
    const single = block.length === 1 && block[0].length === 1;
    if (!block.length || (single && this.span().length === 1)) return;
    event.preventDefault();
    if (single) return this.fill(this.span(), block[0][0]);
    const named = block[0].map((heading) => this.columnNamed(heading));
    const isHeader = named.filter(Boolean).length * 2 > block[0].filter(Boolean).length;
    const columns = isHeader ? named : this.columns.slice(this.at.c);
    const lines = isHeader ? block.slice(1).filter((line) => line.some(Boolean)) : block;
    const key = isHeader ? named.indexOf("injection") : -1;
    const top = this.span()[0];
    this.edit(() =>
      lines.forEach((line, i) => {
        const r = key < 0 ? top + i : this.rowNamed(line[key] ?? "");
        const keepsName = key >= 0 && this.rows[r]?.cells.injection;
        this.set(r, "injection", this.rows[r]?.cells.injection ?? "");
        line.forEach((text, c) => {
          if (columns[c] && !(keepsName && c === key)) this.set(r, columns[c], text);
        });
      }),
    );
    const lost = isHeader ? block[0].filter((heading, c) => heading && !named[c]) : block[0].slice(columns.length);
    if (lost.some(Boolean)) this.focused(null, `Not pasted, as the bench sheet has no such column: ${lost.join(", ")}`);
  }

  columnNamed(heading) {
    const plain = (text) => text.toLowerCase().replace(/[µμ]/g, "u").replace(/[^a-z0-9]/g, "");
    return Object.keys(this.headings).find((column) => this.headings[column].some((name) => plain(name) === plain(heading)));
  }

  // The row of that injection (Excel drops the zeros of 007), or else the first empty one.
  rowNamed(name) {
    const plain = (text = "") => text.toLowerCase().replace(/^0+(?=\d+$)/, "");
    const tests = [
      (row) => row.cells.injection === name,
      (row) => plain(row.cells.injection) === plain(name),
      (row) => !Object.values(row.cells).some(Boolean),
    ];
    return tests.map((test) => this.rows.findIndex(test)).find((r) => r >= 0) ?? this.rows.length;
  }

  // Excel's clipboard: tabs and line ends, with quotation marks round a cell that holds either.
  static parse(text) {
    const lines = [[]];
    const body = text.replace(/\r\n?/g, "\n").replace(/\n$/, "");
    for (const [, quoted, bare, end] of `${body}\n`.matchAll(/(?:"((?:[^"]|"")*)"(?=[\t\n])|([^\t\n]*))([\t\n])/g)) {
      lines.at(-1).push((quoted?.replaceAll('""', '"') ?? bare).replace(/\s+/g, " ").trim().slice(0, 2000));
      if (end === "\n") lines.push([]);
    }
    return body ? lines.slice(0, -1) : [];
  }
}
