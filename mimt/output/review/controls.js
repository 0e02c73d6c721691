// Buttons, keys and clicks.
let drawn = null;
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const say = words => { byId("status").textContent = words; };

function draw() {
  const time = player.time;
  byId("play").textContent = player.playing ? "Pause" : "Play";
  if (time !== drawn) {
    drawn = time;
    const clock = `${Math.floor(time / 60)}:${String(Math.floor(time % 60)).padStart(2, "0")}`;
    byId("position").textContent = BARS.length ? `bar ${barAt(time) + DATA.firstBar} · ${clock}` : clock;
    byId("seek").value = time;
    sheet.follow(time);
    roll.draw(time);
  }
  requestAnimationFrame(draw);
}

function select(note, {go = false} = {}) {
  const before = state.selected;
  state.selected = note;
  for (const each of [before, note]) if (each) sheet.mark(each);
  const editable = Boolean(note && !note.deleted);
  for (const id of ["up", "down", "move", "delete"]) byId(id).disabled = !editable;
  byId("undo").disabled = !state.history.length;
  drawn = null;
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

function setLoop(from, to, on = true) {
  if (!BARS.length) return;
  const bars = [from, to].map(bar => clamp(Math.round(bar) || 0, 0, BARS.length - 1)).sort((a, b) => a - b);
  [byId("from").value, byId("to").value] = bars.map(bar => bar + DATA.firstBar);
  byId("loop").checked = on;
  state.loop = on ? bars : null;
  if (on && (barAt(player.time) < bars[0] || barAt(player.time) > bars[1])) player.seek(barStart(bars[0]));
  sheet.shadeLoop();
  drawn = null;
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
const goBar = by => BARS.length && player.seek(barStart(clamp(barAt(player.time) + by, 0, BARS.length - 1)));
const ACTIONS = {
  play: () => player.playing ? player.pause() : player.play(),
  doubt: () => step(1, isDoubtful),
  up: event => transpose(event.shiftKey ? 12 : 1),
  down: event => transpose(event.shiftKey ? -12 : -1),
  delete: () => change(() => ({deleted: true})),
  undo: () => state.history.length && select(undo(), {go: true}),
  more: () => byId("more").setAttribute("aria-expanded", document.querySelector("header").classList.toggle("open")),
  download,
};
const KEYS = {
  " ": ACTIONS.play, d: ACTIONS.doubt, arrowup: ACTIONS.up, arrowdown: ACTIONS.down, delete: ACTIONS.delete, backspace: ACTIONS.delete,
  n: () => step(1), p: () => step(-1), arrowleft: () => goBar(-1), arrowright: () => goBar(1), escape: () => select(null),
  l: () => setLoop(...state.loop ?? [barAt(player.time), barAt(player.time) + 1], !state.loop),
  m: () => change(note => { const ids = [...HOMES.keys()]; return {part: ids[(ids.indexOf(note.part) + 1) % ids.length]}; }),
};

function addPart({id}) {
  const {label, colour} = HOMES.get(id);
  const group = make("span", {className: "group"});
  group.style.color = colour;
  group.append(make("span", {textContent: label}));
  for (const [word, set] of [["Mute", state.muted], ["Solo", state.soloed]]) {
    const button = group.appendChild(make("button", {textContent: word, id: `${word.toLowerCase()}-${id}`}));
    button.setAttribute("aria-label", `${word} the notes of ${label}`);
    button.setAttribute("aria-pressed", false);
    button.onclick = () => {
      if (!set.delete(id)) set.add(id);
      button.setAttribute("aria-pressed", set.has(id));
      drawn = null;
    };
  }
  byId("parts").append(group);
  byId("view").add(new Option(label, id));
}

PARTS.forEach(addPart);
for (const [id, {label}] of HOMES) byId("move").add(new Option(label, id));
for (const [id, action] of Object.entries(ACTIONS)) byId(id).onclick = action;
for (const id of ["loop", "from", "to"]) {
  byId(id).onchange = () => setLoop(byId("from").value - DATA.firstBar, byId("to").value - DATA.firstBar, id !== "loop" || byId("loop").checked);
}
byId("move").onchange = event => change(() => ({part: event.target.value}));
byId("view").onchange = event => { sheet.show(state.view = event.target.value); drawn = null; };
byId("speed").onchange = event => player.set({speed: Number(event.target.value)});
byId("fade").oninput = event => player.set({fade: Number(event.target.value)});
Object.assign(byId("seek"), {max: DURATION, oninput: event => player.seek(Number(event.target.value))});
sheet.frame.onclick = event => {
  const note = sheet.noteOf.get(event.target.closest(".note"));
  if (note && !event.shiftKey) select(note, {go: true}); else playBar(sheet.barUnder(event), event);
};
roll.canvas.onclick = event => {
  const note = roll.noteAt(event.offsetX, event.offsetY);
  if (note && !event.shiftKey) select(note); else playBar(barAt(roll.timeAt(event.offsetX)), event);
};
addEventListener("keydown", event => {
  const key = event.key.toLowerCase(), target = event.target;
  // A focused control keeps the keys that it needs itself.
  const taken = target.matches("select, input:not([type=checkbox])") ? /^(arrow|delete|backspace)/.test(key) || (key === " " && target.matches("select"))
    : key === " " && target.matches("button, summary, input");
  const action = event.ctrlKey || event.metaKey ? {z: ACTIONS.undo, s: download}[key] : !taken && !event.altKey && KEYS[key];
  if (!action || (/^arrow(up|down)/.test(key) && !state.selected)) return;
  event.preventDefault();
  action(event);
});
addEventListener("resize", () => { drawn = sheet.followed = null; });
addEventListener("beforeunload", event => { if (!state.saved) event.preventDefault(); });

player.load();
sheet.load();
byId("fader").hidden = !player.recording;
setLoop(0, 3, false);
draw();
