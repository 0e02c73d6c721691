// Buttons, keys and clicks.

function select(note, {go = false} = {}) {
  const before = state.selected;
  Object.assign(state, {selected: note, selection: new Set(note ? [note] : [])});
  for (const each of [before, note]) if (each) sheet.mark(each);
  const editable = Boolean(note && !note.deleted);
  for (const id of ["up", "down", "move", "delete"]) byId(id).disabled = !editable;
  byId("undo").disabled = !state.history.length;
  redraw();
  if (!note) return say("");
  byId("move").value = note.part;
  const name = stemOf(note) === "drums" ? DATA.drums[note.pitch] ?? `Drum ${note.pitch}` : pitchName(note.pitch);
  say(`${name}, ${HOMES.get(note.part).label}, bar ${barAt(note.heard.onset_s) + DATA.firstBar}`
    + (note.deleted ? ": deleted" : isChanged(note) ? ": changed (purple in the score until you engrave again)" : isDoubtful(note) ? ": doubtful" : ""));
  if (player.playing) return;
  if (go) player.seek(note.heard.onset_s);
  if (editable) {
    synth.wake();
    synth.play(note, 0, 0.35);
  }
}

function step(direction, wanted = () => true) {
  const fits = note => isShown(note) && wanted(note), here = notes.indexOf(state.selected);
  const start = here >= 0 ? here + (direction > 0) : Math.max(notes.findIndex(note => note.heard.onset_s >= player.time), 0);
  const round = [...notes.slice(start), ...notes.slice(0, start)], note = direction > 0 ? round.find(fits) : round.findLast(fits);
  if (note) select(note, {go: true}); else say("There is no such note.");
}

function change(what) {
  const note = state.selected;
  if (!note || note.deleted) return;
  edit(note, what(note));
  select(note);
}

function playBar(bar, event) {
  if (!BARS[bar]) return;
  if (event.shiftKey) return setLoop(state.loop?.[0] ?? barAt(player.time), bar);
  if (state.loop && (bar < state.loop[0] || bar > state.loop[1])) setLoop(...state.loop, false);
  player.seek(barStart(bar));
  player.play();
}

function download() {
  const text = JSON.stringify(corrected(), null, 1).replace(/\{[^{}[\]]*\}/g, object => object.replace(/\n */g, " "));
  make("a", {href: URL.createObjectURL(new Blob([text], {type: "application/json"})), download: "transcription.json"}).click();
  state.saved = true;
  say("To engrave it again, run: mimt transcription.json");
}

const transpose = by => change(note => ({pitch: clamp(note.pitch + by, 0, 127)}));
const ACTIONS = {
  doubt: () => step(1, isDoubtful),
  up: event => transpose(event.shiftKey ? 12 : 1),
  down: event => transpose(event.shiftKey ? -12 : -1),
  delete: () => change(() => ({deleted: true})),
  undo: () => state.history.length && select(undo(), {go: true}),
  more: () => byId("more").setAttribute("aria-expanded", document.querySelector("header").classList.toggle("open")),
  download,
};
const KEYS = {
  " ": togglePlay, d: ACTIONS.doubt, arrowup: ACTIONS.up, arrowdown: ACTIONS.down, delete: ACTIONS.delete, backspace: ACTIONS.delete,
  n: () => step(1), p: () => step(-1), arrowleft: () => goBar(-1), arrowright: () => goBar(1), escape: () => select(null),
  l: toggleLoop,
  m: () => change(note => { const ids = [...HOMES.keys()]; return {part: ids[(ids.indexOf(note.part) + 1) % ids.length]}; }),
};

function addPart({id}) {
  const {label, colour} = HOMES.get(id);
  const group = make("span", {className: "group"});
  group.style.color = colour;
  group.append(make("span", {textContent: label}), ...mixButtons(id));
  byId("parts").append(group);
  byId("view").add(new Option(label, id));
}

PARTS.filter(part => part.notes.length).forEach(addPart);
for (const [id, {label}] of HOMES) byId("move").add(new Option(label, id));
for (const [id, action] of Object.entries(ACTIONS)) byId(id).onclick = action;
byId("move").onchange = event => change(() => ({part: event.target.value}));
byId("view").onchange = event => { sheet.show(state.view = event.target.value); redraw(); };
sheet.frame.onclick = event => {
  const note = sheet.noteOf.get(event.target.closest(".note"));
  if (note && !event.shiftKey) select(note, {go: true}); else playBar(sheet.barUnder(event), event);
};
roll.canvas.onclick = event => {
  const note = roll.noteAt(event.offsetX, event.offsetY);
  if (note && !event.shiftKey) select(note); else playBar(barAt(roll.timeAt(event.offsetX)), event);
};
addEventListener("keydown", event => {
  const key = event.key.toLowerCase();
  const action = event.ctrlKey || event.metaKey ? {z: ACTIONS.undo, s: download}[key] : !isTaken(event) && !event.altKey && KEYS[key];
  if (!action || (/^arrow(up|down)/.test(key) && !state.selected)) return;
  event.preventDefault();
  action(event);
});
addEventListener("beforeunload", event => { if (!state.saved) event.preventDefault(); });

const encoded = atob(byId("recording").textContent), bytes = new Uint8Array(encoded.length);
for (let index = 0; index < bytes.length; index++) bytes[index] = encoded.charCodeAt(index);
player.load(bytes.length ? new Blob([bytes], {type: "audio/mpeg"}) : null);
const known = new Map(notes.map(note => [note.id, note]));
sheet.adopt(sheet.frame, 0, id => known.get(id.replace(/-\d+$/, "")));
byId("fader").hidden = !player.recording;
setLoop(0, 3, false);
showDoubts();
draw();
