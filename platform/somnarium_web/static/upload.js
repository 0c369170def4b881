// Sends dropped or chosen files in chunks. The server says how much it has, so a lost connection or a
// reload costs at most one chunk.
(() => {
  "use strict";
  const form = document.getElementById("drop");
  const [status, bar, errors] = ["[role=status]", "progress", ".errorlist"].map((s) => form.querySelector(s));
  const hidden = (name) => name.split("/").some((part) => /^(\.|~\$|Thumbs\.db$|desktop\.ini$)/.test(part));
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const megabytes = (bytes) => `${(bytes / 2 ** 20).toFixed(bytes < 2 ** 24 ? 1 : 0)} MB`;
  let busy = false;

  async function post(url, body) {
    for (let attempt = 0; ; attempt += 1) {
      const headers = { "X-CSRFToken": form.elements.csrfmiddlewaretoken.value };
      const response = await fetch(url, { method: "POST", body, headers }).catch(() => null);
      if (response && response.status < 500) {
        if (response.redirected) throw new Error("You are signed out. Sign in and choose it again to go on.");
        const answer = await response.json().catch(() => ({}));
        if (response.ok && answer.url) return answer;
        if (!response.ok) throw new Error(answer.error ?? `The server refused it (${response.status}).`);
      }
      if (response?.status === 500 && attempt >= 8) throw new Error("The server failed. Choose it again to go on.");
      status.textContent = "The connection is lost. Trying again…";
      await pause(Math.min(500 * 2 ** attempt, 10000));
    }
  }

  // Two nights may agree in name, size and time, but not also in their first and last bytes.
  async function fingerprint(file) {
    let hash = 0x811c9dc5;
    for (const piece of [file.slice(0, 2 ** 18), file.slice(-(2 ** 18))]) {
      for (const byte of new Uint8Array(await piece.arrayBuffer())) hash = Math.imul(hash ^ byte, 0x01000193);
    }
    return `${file.lastModified}-${hash >>> 0}`;
  }

  async function send({ name, file }, report) {
    const fields = new FormData(form);
    fields.set("name", name);
    fields.set("size", file.size);
    fields.set("fingerprint", await fingerprint(file));
    let upload = await post(form.action, fields);
    while (!upload.error && upload.received < file.size) {
      report(upload.received);
      // Read here, so that a file which has gone is an error and not taken for a lost connection.
      const chunk = await file.slice(upload.received, upload.received + upload.chunk_bytes).arrayBuffer();
      upload = await post(`${upload.url}?offset=${upload.received}`, new Blob([chunk]));
    }
  }

  function setBusy(value) {
    busy = value;
    form.querySelector("[data-idle]").hidden = value;
    form.querySelector("[data-busy]").hidden = !value;
  }

  function complain(...content) {
    errors.appendChild(document.createElement("li")).append(...content);
  }

  async function sendAll(chosen) {
    const files = chosen.filter(({ name }) => !hidden(name));
    if (busy) return;
    errors.replaceChildren();
    if (!files.length) return complain("There are no files in that.");
    setBusy(true);
    const total = files.reduce((sum, { file }) => sum + file.size, 0);
    let before = 0;
    for (const [index, entry] of files.entries()) {
      await send(entry, (received) => {
        bar.value = (before + received) / total;
        status.textContent = `File ${index + 1} of ${files.length}: ${entry.name} (${megabytes(before + received)} of ${megabytes(total)})`;
      }).catch((error) => complain(`${entry.name}: ${error.message}`));
      before += entry.file.size;
    }
    setBusy(false);
    if (!errors.children.length) return location.assign(form.dataset.review);
    complain(Object.assign(document.createElement("a"), { href: form.dataset.review, textContent: "Review the rest" }));
  }

  async function filesIn(entry) {
    if (entry.isFile) return [{ name: entry.fullPath.slice(1), file: await new Promise((...ends) => entry.file(...ends)) }];
    const reader = entry.createReader();
    const found = [];
    // A folder is listed a hundred entries at a time.
    for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
      for (const child of some) found.push(...(await filesIn(child)));
    }
    return found;
  }

  function sendChosen() {
    const inputs = [...form.querySelectorAll("[type=file]")];
    const files = inputs.flatMap((input) => [...input.files]);
    for (const input of inputs) input.value = "";
    return sendAll(files.map((file) => ({ name: file.webkitRelativePath || file.name, file })));
  }

  form.addEventListener("change", sendChosen);
  // The buttons work as soon as they are shown, so a choice can be made before this script has arrived.
  if ([...form.querySelectorAll("[type=file]")].some((input) => input.files.length)) sendChosen();
  // The whole page takes a drop: a near miss would otherwise make the browser open the file.
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("over");
  });
  document.addEventListener("dragleave", () => form.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    form.classList.remove("over");
    form.scrollIntoView({ block: "nearest" });
    const dropped = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => {
      const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
      return entry ? filesIn(entry) : [{ name: file.name, file }];
    });
    Promise.all(dropped).then((lists) => sendAll(lists.flat()), (error) => complain(`That could not be read: ${error.message}`));
  });
  addEventListener("beforeunload", (event) => busy && event.preventDefault());
})();
