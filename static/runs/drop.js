// Takes files, folders and zips by drop or by dialog. A form sends only a file's name, so its path goes beside it.
const zone = document.querySelector("[data-drop]");
const [files, folder] = zone.querySelectorAll("[type=file]");
const status = zone.querySelector("[role=status]");
const chosen = new Map();

function add(found, dropped = false) {
  for (const [path, file] of found) chosen.set(path, file);
  const bytes = [...chosen.values()].reduce((sum, file) => sum + file.size, 0);
  const tooMuch = bytes > zone.dataset.bytes || chosen.size > zone.dataset.files;
  const amount = `${chosen.size} file${chosen.size === 1 ? "" : "s"}, ${(bytes / 2 ** 20).toFixed(1)} MB`;
  const limit = `${zone.dataset.files} files and ${zone.dataset.bytes / 2 ** 20} MB`;
  const names = [...chosen.keys()].slice(0, 4).join(", ") + (chosen.size > 4 ? ", …" : "");
  status.textContent = tooMuch ? `That is ${amount}; an upload may hold ${limit}. Zip or split it.` : `${amount}: ${names}`;
  if (tooMuch) chosen.clear();
  const transfer = new DataTransfer();
  for (const file of chosen.values()) transfer.items.add(file);
  files.files = transfer.files;
  files.form.elements.paths.value = JSON.stringify([...chosen.keys()]);
  if (chosen.size && (dropped || "sendAtOnce" in files.form.dataset)) files.form.requestSubmit();
}

async function walk(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((done, fail) => entry.file(done, fail))]];
  const reader = entry.createReader();
  const found = [];
  for (;;) {
    const batch = await new Promise((done, fail) => reader.readEntries(done, fail)); // a hundred at a time
    if (!batch.length || found.length > zone.dataset.files) return found;
    for (const child of batch) found.push(...(await walk(child)));
  }
}

for (const input of [files, folder]) {
  input.addEventListener("change", () => add([...input.files].map((file) => [file.webkitRelativePath || file.name, file])));
}
document.addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  zone.classList.add("over");
});
document.addEventListener("dragleave", () => zone.classList.remove("over"));
document.addEventListener("drop", async (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  zone.classList.remove("over");
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? walk(entry) : [[file.name, file]];
  });
  try {
    add((await Promise.all(found)).flat(), true);
  } catch (error) {
    status.textContent = `The browser could not open all of that (${error.message}). Zip the folder, and drop the zip.`;
  }
});
files.form.addEventListener("submit", () => {
  if (chosen.size) status.textContent = "Sending and reading…";
});
