// The buttons, fields and keys.
const METERS = "2/4 3/4 4/4 5/4 6/4 7/4 2/2 3/2 4/2 3/8 5/8 6/8 7/8 9/8 12/8".split(" "), OTHER_METER = "other…";
const signed = words => words.replace(/^([A-G])b/, "$1♭").replace("#", "♯");
const here = () => state.selected ? startOf(state.selected) : pulseAt(player.time);

// Each field says what it holds at the cursor, and which edit another text would be.
const FIELDS = {
  title: () => ({value: DATA.transcription.title, edit: title => ({kind: "title", title})}),

  chord() {
    const time_s = pulseAt(here()), chords = strips.at(barAt(time_s))?.chords ?? [], own = chords.find(chord => Math.abs(chord.time_s - time_s) < 0.02);
    return {value: own?.symbol ?? "", hint: chords.findLast(chord => chord.time_s < time_s)?.symbol, edit: symbol => ({kind: "chord", time_s, symbol})};
  },

  section() {
    const bar = barAt(here()), {start, stop} = BARS[bar], first = (start + (BARS[bar - 1]?.start ?? -1e6)) / 2, sections = DATA.transcription.sections ?? [];
    const own = sections.findLast(section => section.time_s >= first && section.time_s < (start + stop) / 2);
    return {value: own?.name ?? "", hint: sections.findLast(section => section.time_s < first)?.name, edit: name => ({kind: "section", time_s: Math.max(start, -60), name})};
  },

  syllable() {
    const note = state.selected;
    if (!note || note.part !== DATA.tune) return null;
    const time_s = note.heard.onset_s, others = sung().map(each => each.heard.onset_s).filter(time => Math.abs(time - time_s) > 0.04);
    const first_s = Math.max((time_s + Math.max(...others.filter(time => time < time_s).slice(-9))) / 2, -60);
    const stop_s = Math.min((time_s + Math.min(...others.filter(time => time > time_s).slice(0, 9))) / 2, DURATION + 1);
    const own = between(DATA.transcription.lyrics ?? [], first_s, stop_s, each => each.time_s);
    return {value: own.map(each => each.text + (each.hyphen ? "-" : " ")).join("").trim(), edit: text => ({kind: "syllable", time_s, first_s, stop_s, text})};
  },
};

// The tune's notes, less those that the page is known to leave out.
const sung = () => strips.line(DATA.tune).filter(note => note.written || strips.at(barAt(note.heard.onset_s)).revision !== DATA.revision);

const panel = {
  fields: {}, place: null,

  // After every change.
  fill() {
    const options = () => PARTS.map(part => new Option(HOMES.get(part.id).label, part.id));
    const fresh = () => {
      const group = make("optgroup", {label: "A new part"});
      group.append(...Object.keys(TABLES.instruments).sort().map(name => new Option(`${name} (new)`, NEW_PART + name)));
      return group;
    };
    byId("part").replaceChildren(...options(), fresh());
    byId("send").replaceChildren(new Option("Send to another part…", ""), ...options(), fresh());
    this.choosePart(HOMES.has(state.part) || state.part.startsWith(NEW_PART) ? state.part : DATA.tune ?? PARTS[0]?.id ?? `${NEW_PART}Piano`);
    for (const id of ["undo", "redo"]) {
      const key = id === "undo" ? "Ctrl+Z" : "Ctrl+Y";
      Object.assign(byId(id), {disabled: !DATA[id], title: DATA[id] ? `${byId(id).textContent}: ${DATA[id]} (${key})` : ""});
    }
    this.fillReadings(DATA.transcription.readings ?? []);
    showDoubts();
    if (byId("parts-dialog").open) dialogs.fillParts();
    document.title = `${DATA.transcription.title} – mimt`;
  },

  fillReadings(readings) {
    const [now] = readings, ranked = readings.length > 1 ? [...readings].sort((a, b) => b.probability - a.probability || a.downbeat_s - b.downbeat_s) : [];
    byId("readings").replaceChildren(...ranked.map(reading => {
      const twin = readings.some(other => other !== reading && other.meter === reading.meter && Math.abs(other.tempo_bpm / reading.tempo_bpm - 1) < 0.05);
      const words = `${reading.meter} at ${Math.round(reading.tempo_bpm)} bpm` + (twin ? `, a bar at ${reading.downbeat_s.toFixed(1)} s` : "");
      const button = make("button", {className: "wide", title: "One way to count the piece, and how likely mimt finds it"});
      button.append(make("span", {textContent: words}), make("span", {textContent: `${Math.round(100 * reading.probability)}%`}));
      button.setAttribute("aria-pressed", reading === now);
      button.onclick = () => change({kind: "reading", index: readings.indexOf(reading)}, "Counting the piece anew…");
      return button;
    }));
  },

  choosePart(part) {
    byId("part").value = state.part = part;
    byId("part").style.setProperty("--colour", HOMES.get(part)?.colour ?? "");
    const view = byId("alone").checked && HOMES.has(part) ? part : "";
    if (view !== state.view) {
      state.view = view;
      strips.layOut();
      sheet.followed = null;
      strips.refresh();
    }
    redraw();
  },

  // Whenever the cursor comes to another pulse, or other notes are selected.
  update() {
    const bar = barAt(here()), {meter, key} = BARS[bar];
    byId("for-notes").disabled = !state.selected;
    byId("from-bar").textContent = `From bar ${Math.max(bar + DATA.firstBar, 0)}`;
    if (![...byId("meter").options].some(option => option.value === meter)) byId("meter").add(new Option(meter), METERS.length);
    [byId("meter").value, byId("key").value] = [meter, key];
    for (const [id, field] of Object.entries(FIELDS)) {
      if (this.isTyping(id)) continue;
      const now = this.fields[id] = field();
      if (byId(id).value !== (now?.value ?? "")) byId(id).value = now?.value ?? "";
      Object.assign(byId(id), {placeholder: now?.hint ?? "", disabled: !now});
    }
  },

  isTyping(id = document.activeElement.id) {
    return id in FIELDS && byId(id) === document.activeElement && byId(id).value !== (this.fields[id]?.value ?? "");
  },

  // Save what was typed. If it is refused, the text is given back.
  async commit(id) {
    const field = this.fields[id], text = byId(id).value;
    if (!field || text === field.value) return;
    const earlier = field.value;
    field.value = text;
    if (await change(field.edit(text))) return;
    field.value = earlier;
    if (byId(id) !== document.activeElement || this.fields[id] !== field) this.update();
  },

  type(id) {
    if (byId(id).disabled) return complain(DATA.tune ? `Select a note of ${HOMES.get(DATA.tune).label} first: it has the words.` : "There is no tune to put words under.");
    byId(id).focus();
    byId(id).select();
  },

  // A click on a chord symbol, a section's name or a syllable in the score.
  typeAt(text, {bar, strip}) {
    if (text.matches(".verse")) {
      const note = sheet.noteOf.get(text.closest(".note") ?? text.closest(".chord").querySelector(".note"));
      select([note], {asWritten: true});
      return this.type("syllable");
    }
    const chord = strip.chords[[...strip.element.querySelectorAll(".harm")].indexOf(text)];
    goTo(chord?.time_s ?? BARS[sheet.measures.indexOf(text.closest(".measure"))]?.start ?? BARS[bar].start);
    this.update();
    this.type(text.matches(".harm") ? "chord" : "section");
  },

  advise() {
    const count = state.selection.size, note = state.selected;
    byId("status").classList.remove("failed");
    if (count > 1) return say(`${count} notes are selected.`);
    if (!note && state.drawing) return say("Click on a staff or in the piano roll to add a note. In the roll, drag to give its length.");
    if (!note) return say("Bar lines wrong? Tap along. A note wrong? Click it. A note missing? Double-click where it belongs.");
    const where = `${noteName(note)}, ${HOMES.get(note.part).label}, bar ${barAt(startOf(note)) + DATA.firstBar}`;
    const aside = note.index === null ? ", taken from this bar's repeats" : isDoubtful(note) ? ", doubtful" : note.heard.edited ? ", yours" : "";
    say(`${where}${aside}. Drag it, or use the arrow keys or the buttons.`);
  },

  press(id, name) {
    byId(id).setAttribute("aria-pressed", state[name] = !state[name]);
    document.body.classList.toggle(name, state[name]);
    this.advise();
  },
};

const transpose = by => event => changeNotes("move", {semitones: by * (event.shiftKey ? 12 : 1)}, {written: false});
const otherOf = (name, one, two) => () => ({[name]: (state.selected.written?.[name] ?? state.selected.heard[name]) === two ? one : two});
const atCursor = (kind, fields = {}) => () => change(() => ({kind, time_s: here(), ...fields}));
const ACTIONS = {
  undo: () => link.change("undo"),
  redo: () => link.change("redo"),
  help: () => dialogs.open("help"),
  export: () => dialogs.write(),
  parts: () => dialogs.showParts(),
  lyrics: () => dialogs.showLyrics(),
  tap: () => tapping.start(),
  downbeat: atCursor("downbeat"),
  onwards: atCursor("downbeat", {onwards: true}),
  halve: () => change({kind: "halve"}),
  double: () => change({kind: "double"}),
  "add-beat": atCursor("add-beat"),
  "remove-beat": atCursor("remove-beat"),
  draw: () => panel.press("draw", "drawing"),
  several: () => panel.press("several", "several"),
  doubt: () => inTurn(() => step(1, {wanted: isDoubtful, everywhere: true}) || say("No doubtful note is left.")),
  up: transpose(1),
  down: transpose(-1),
  earlier: () => changeNotes("move", {steps: -1}),
  later: () => changeNotes("move", {steps: 1}),
  shorter: () => changeNotes("resize", {steps: -1}),
  longer: () => changeNotes("resize", {steps: 1}),
  split: () => changeNotes("split"),
  join: () => changeNotes("join"),
  respell: () => changeNotes("respell"),
  delete: () => changeNotes("delete", {}, {written: false}),
  confirm: () => changeNotes("confirm", {}, {written: false}),
  hand: () => changeNotes("send", otherOf("hand", "right", "left")),
  voice: () => changeNotes("send", otherOf("voice", "upper", "lower")),
};

// A key that moves the selection waits for the changes before it, or they would take the selection back.
const inTurn = action => link.idle ? action() : change(() => void action());
const sideways = by => ({shiftKey}) => inTurn(() => state.selected ? step(by, {extend: shiftKey}) : player.seek(pulseAt(player.time, by)));
const KEYS = {
  " ": togglePlay, l: toggleLoop, k: () => byId("click").click(), t: ACTIONS.tap, "?": ACTIONS.help,
  b: event => ACTIONS[event.shiftKey ? "onwards" : "downbeat"](),
  arrowleft: sideways(-1), arrowright: sideways(1), n: () => inTurn(() => step(1)), p: () => inTurn(() => step(-1)), d: ACTIONS.doubt,
  pageup: () => { select([]); goBar(-1); }, pagedown: () => { select([]); goBar(1); },
  escape: () => { if (state.drawing) ACTIONS.draw(); else inTurn(() => select([])); },
  a: event => addByKey(event.shiftKey), c: () => panel.type("chord"), r: () => panel.type("section"), w: () => panel.type("syllable"),
};
const NOTE_KEYS = {
  arrowup: ACTIONS.up, arrowdown: ACTIONS.down, ",": ACTIONS.earlier, ".": ACTIONS.later, "-": ACTIONS.shorter, "+": ACTIONS.longer,
  "=": ACTIONS.longer, s: ACTIONS.split, j: ACTIONS.join, e: ACTIONS.respell, h: ACTIONS.hand, v: ACTIONS.voice,
  delete: ACTIONS.delete, backspace: ACTIONS.delete, enter: ACTIONS.confirm,
  m: () => changeNotes("send", () => ({part: PARTS[(PARTS.findIndex(part => part.id === state.selected.part) + 1) % PARTS.length].id}), {written: false}),
};
const CONTROL_KEYS = {z: event => ACTIONS[event.shiftKey ? "redo" : "undo"](), y: ACTIONS.redo, s: ACTIONS.export, a: () => inTurn(selectAll)};

// Safari ends a composition before it reports the key that ended it. That key then has only this code to tell it by.
const INPUT_METHOD_KEY = 229;

// In the chord and syllable fields, Space goes on as it does in a notation program.
function typeOn(id, event) {
  if (event.isComposing || event.keyCode === INPUT_METHOD_KEY) return;
  const input = byId(id), last = input.selectionEnd === input.value.length;
  const onward = last && (id === "chord" ? event.key === " " : id === "syllable" && (event.key === " " || event.key === "-"));
  if (event.key === "Escape") input.value = panel.fields[id].value;
  if (!(onward || event.key === "Enter" || event.key === "Escape")) return;
  event.preventDefault();
  if (!onward) return sheet.frame.focus({preventScroll: true});
  if (event.key === "-" && !input.value.endsWith("-")) input.value += "-";
  panel.commit(id);
  const next = id === "syllable" && sung().find(note => startOf(note) > here() + 0.04), time = pulseAt(here(), 1);
  if (next) select([next]); else if (id === "chord") goTo(time);
  panel.update();
  input.select();
}

for (const [id, action] of Object.entries(ACTIONS)) byId(id).onclick = action;
for (const id of Object.keys(FIELDS)) {
  byId(id).onblur = () => panel.commit(id);
  byId(id).onkeydown = event => typeOn(id, event);
}
byId("meter").append(...[...METERS, OTHER_METER].map(meter => new Option(meter)));
byId("tap-meter").append(new Option("as I tap it", ""), ...METERS.map(meter => new Option(meter)));
byId("key").append(...Object.keys(TABLES.keys).map(key => new Option(signed(key), key)));
byId("meter").onchange = ({target: {value}}) => {
  const meter = value === OTHER_METER ? prompt("The meter from this bar on, such as 11/8") : value;
  (meter ? atCursor("meter", {meter})() : Promise.resolve()).then(() => panel.update());
};
byId("key").onchange = event => atCursor("key", {key: event.target.value})();
byId("send").onchange = event => {
  if (event.target.value) changeNotes("send", target(event.target.value), {written: false});
  event.target.value = "";
};
byId("part").onchange = ({target: {value}}) => {
  select([]);
  panel.choosePart(value);
};
byId("alone").onchange = () => panel.choosePart(state.part);
byId("click").onchange = event => { state.click = event.target.checked; };
// After a click on a control, the keys belong to the music again.
const release = ({target}) => { if (!target.closest("dialog") && target === document.activeElement) target.blur(); };
addEventListener("click", event => { if (event.detail && event.target.matches("button, input[type=checkbox], input[type=range]")) release(event); });
addEventListener("pointerdown", event => { event.target.closest("select")?.addEventListener("change", release, {once: true}); });
addEventListener("keydown", event => {
  if (!DATA.revision || event.defaultPrevented || document.querySelector("dialog[open]")) return;
  if (tapping.on) return tapping.key(event);
  const key = event.key.toLowerCase(), control = event.ctrlKey || event.metaKey, typing = event.target.matches("input[type=text], input[type=number]");
  if (control && key === "s") document.activeElement.blur();
  const action = control ? (!typing || key === "s") && CONTROL_KEYS[key] : !isTaken(event) && !event.altKey && (KEYS[key] ?? ((state.selected || !link.idle) && NOTE_KEYS[key]));
  if (!action) return;
  event.preventDefault();
  if (!event.repeat || link.waiting.length < 2) action(event);
});

async function start() {
  player.load(null);
  await link.poll();
  if (!DATA.revision) return link.show("");
  link.show("Saved");
  setLoop(0, 3, false);
  draw(() => {
    if (panel.place !== (panel.place = here())) panel.update();
  });
  const response = TABLES.tiles && await fetch("recording").catch(() => null);
  byId("unheard").hidden = Boolean(response?.ok);
  if (!response?.ok) return;
  const {playing} = player, mp3 = await response.blob();
  player.pause();
  player.hear(mp3);
  byId("fader").hidden = false;
  if (playing) player.play();
}
start();
