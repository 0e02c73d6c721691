// The dialogs: parts, lyrics, the files that were written, and help.
const LINE_BREAK_S = 1.5;

const dialogs = {
  lyrics: "",

  open(name) {
    const dialog = byId(`${name}-dialog`);
    if (name !== "export") dialog.querySelector(".refusal")?.replaceChildren();
    dialog.showModal();
  },

  fillParts() {
    const focused = document.activeElement.id;
    byId("part-rows").replaceChildren(...PARTS.map(part => {
      const {label, stem} = HOMES.get(part.id), fits = ([, own]) => (own === "drums") === (stem === "drums");
      const name = make("input", {type: "text", id: `name-${part.id}`, value: part.name ?? "", placeholder: part.instrument, maxLength: 200});
      const instrument = make("select", {id: `instrument-${part.id}`}), clef = make("select", {id: `clef-${part.id}`, disabled: stem === "drums"});
      const names = new Set([part.instrument, ...Object.entries(TABLES.instruments).filter(fits).map(([each]) => each)]);
      instrument.append(...[...names].sort().map(each => new Option(each, each, false, each === part.instrument)));
      const clefName = each => each.replace("_8", ", an octave down").replace("^8", ", an octave up");
      clef.append(new Option("its own", ""), ...TABLES.clefs.map(each => new Option(clefName(each), each, false, each === part.clef)));
      for (const [control, what] of [[name, "Name"], [instrument, "Instrument"], [clef, "Clef"]]) {
        control.setAttribute("aria-label", `${what} of ${label}`);
        control.onchange = () => change({kind: "part", part: part.id, name: name.value, instrument: instrument.value, clef: clef.value});
      }
      const remove = make("button", {id: `remove-${part.id}`, textContent: "Remove", onclick: () => change({kind: "remove-part", part: part.id})});
      const row = make("tr");
      for (const cell of [[name], [instrument], [clef], [...mixButtons(part.id), remove]]) row.appendChild(make("td")).append(...cell);
      return row;
    }));
    if (byId("parts-dialog").open) byId(focused)?.focus();
  },

  showParts() {
    this.fillParts();
    this.open("parts");
  },

  hasDraft() { return byId("lyrics-text").value !== this.lyrics; },

  // Words that were typed and not yet fitted wait in the dialog.
  showLyrics() {
    const sung = DATA.transcription.lyrics ?? [];
    const gap = (each, next) => each.hyphen ? "-" : next && next.time_s - each.time_s > LINE_BREAK_S ? "\n" : " ";
    if (!this.hasDraft()) byId("lyrics-text").value = this.lyrics = sung.map((each, index) => each.text + gap(each, sung[index + 1])).join("").trim();
    this.open("lyrics");
  },

  async fit() {
    const text = byId("lyrics-text").value;
    // Fitting the same words again would undo what was moved by hand.
    if (this.hasDraft() && !await change({kind: "lyrics", text}, "Fitting the words…")) return;
    this.lyrics = text;
    byId("lyrics-dialog").close();
  },

  async write() {
    const button = byId("export");
    if (button.disabled) return;
    Object.assign(button, {disabled: true, textContent: "Writing…"});
    await change(() => null);  // The edits before it come first.
    const written = await ask("export", {}).catch(error => error);
    Object.assign(button, {disabled: false, textContent: "Write PDFs"});
    if (written instanceof Refusal) return link.alarm(`Not all files were written. ${sentence(written.message)} Your edits are saved.`);
    byId("export-folder").textContent = `${written.files.length} files are in ${written.folder}`;
    byId("export-warnings").textContent = written.warnings.join("\n");
    const rank = name => name.endsWith(".pdf") ? 0 : name.endsWith(".ly") ? 2 : 1;
    byId("export-files").replaceChildren(...written.files.sort((a, b) => rank(a) - rank(b)).map(name => {
      const item = make("li");
      item.append(make("a", {textContent: name, target: "_blank", href: `files/${name.split("/").map(encodeURIComponent).join("/")}`}));
      return item;
    }));
    this.open("export");
  },
};

for (const button of document.querySelectorAll("dialog .close")) button.onclick = () => button.closest("dialog").close();
byId("fit").onclick = () => dialogs.fit();
byId("restore").onclick = () => {
  byId("help-dialog").close();
  link.change("restore");
};
