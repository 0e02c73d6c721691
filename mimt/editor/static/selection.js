// The selected notes, and the changes that act on them.
Object.assign(state, {part: "", asWritten: true, several: false, drawing: false});
const NEW_PART = "new:";

const noteName = note => stemOf(note) === "drums" ? TABLES.drums[TABLES.lanes[note.pitch]][1] : speltName(note);
const gridValue = () => Number(byId("grid").value);
const seenPitch = note => state.asWritten && note.written ? note.written.pitch : note.pitch;
const startOf = note => note.written?.start_s ?? note.heard.onset_s;
const markOf = ({part, heard}) => `${part} ${heard.onset_s} ${heard.offset_s} ${heard.pitch}`;  // It outlasts an index.
const target = part => part.startsWith(NEW_PART) ? {instrument: part.slice(NEW_PART.length)} : {part};

function speltName(note) {
  const name = note.written?.pitch === seenPitch(note) && note.written.name;
  if (!name) return pitchName(seenPitch(note));
  const sharps = name.endsWith("#") ? name.length - 1 : 1 - name.length;
  return name[0] + (sharps > 0 ? "♯" : "♭").repeat(Math.abs(sharps)) + (Math.floor((note.written.pitch - sharps) / 12) - 1);
}

function select(chosen, {sound = false, go = true, asWritten = state.asWritten, anchor = chosen.at(-1)} = {}) {
  const earlier = state.selection;
  Object.assign(state, {selection: new Set(chosen), selected: anchor ?? null, asWritten});
  for (const note of [...earlier, ...chosen]) sheet.mark(note);
  if (anchor) {
    panel.choosePart(anchor.part);
    if (go && !player.playing) {
      player.seek(startOf(anchor));
      sheet.followed = null;
    }
    if (sound && !player.playing) {
      synth.wake();
      synth.play({...anchor, pitch: seenPitch(anchor)}, 0, 0.35);
    }
  }
  panel.update();
  panel.advise();
  redraw();
}

function toggle(note, options) {
  const others = [...state.selection].filter(other => other.id !== note.id);
  select(others.length < state.selection.size ? others : [...others, note], options);
}

// The selected notes as the server knows them, with the one that was last clicked first.
function picks() {
  return [...new Set([state.selected, ...state.selection])].filter(Boolean).map(note => {
    const {start_s, stop_s, name} = note.written ?? {};
    return {part: note.part, index: note.index, pitch: seenPitch(note), start_s, stop_s, name};
  });
}

// `fields` may be a function, for those that depend on how the notes are written when the change has its turn.
function changeNotes(kind, fields = {}, {written = true} = {}) {
  return change(async () => {
    if (written) await strips.fresh();
    return state.selected && {kind, notes: picks(), value: gridValue(), ...typeof fields === "function" ? fields() : fields};
  });
}

function step(direction, {extend = false, wanted = () => true, everywhere = false} = {}) {
  const line = everywhere ? notes.filter(isShown) : strips.line(state.part), here = line.findIndex(note => note.id === state.selected?.id);
  const start = here >= 0 ? here + (direction > 0) : before(line, player.time - 0.05, startOf);
  const later = line.slice(start), earlier = line.slice(0, start);
  const note = direction > 0 ? [...later, ...everywhere ? earlier : []].find(wanted) : earlier.findLast(wanted);
  if (note) select(extend ? [...state.selection, note] : [note], {sound: true, asWritten: true});
  return note;
}

function selectAll() {
  const [first, stop] = state.loop ? [BARS[state.loop[0]].start - 0.06, BARS[state.loop[1]].stop - 0.06] : [-Infinity, Infinity];
  const own = strips.line(state.part).filter(note => startOf(note) >= first && startOf(note) < stop);
  select(own, {go: false, anchor: own[0], asWritten: true});
}

// The next note starts where the selected one ends. With none selected, it stands at the cursor.
function addByKey(toChord) {
  return change(async () => {
    await strips.fresh();
    const note = state.selected, edit = {kind: "add", value: gridValue(), ...target(state.part)};
    if (!note) return {...edit, start_s: player.time, pitch: strips.line(state.part).findLast(each => startOf(each) <= player.time)?.pitch ?? backdrop.pitchOf(Math.round((roll.low + roll.high) / 2))};
    const exact = note.written?.start_s !== undefined, pitch = seenPitch(note);
    if (!toChord) return {...edit, exact, pitch, start_s: note.written?.stop_s ?? note.heard.offset_s};
    const above = stemOf(note) === "drums" ? TABLES.drums[(TABLES.lanes[pitch] + 1) % TABLES.drums.length][0] : Math.min(stepped(pitch, 2, startOf(note)), 127);
    return {...edit, exact, pitch: above, start_s: startOf(note)};
  });
}

// A place on the staff is counted in steps from the C of MIDI number 0, and sounds as the key at that time has it.
const SCALE = [0, 2, 4, 5, 7, 9, 11];
function pitchOn(place, time) {
  const letter = (place % 7 + 7) % 7, sharps = TABLES.keys[BARS[barAt(time)].key] ?? 0;
  return 12 * Math.floor(place / 7) + SCALE[letter] + Math.floor((sharps + 6 - (2 * letter + 1) % 7) / 7);
}

function stepped(pitch, steps, time, name) {
  const near = Math.round(pitch * 7 / 12), places = [near, near - 1, near + 1];
  const place = places.find(each => name ? "CDEFGAB"[each % 7] === name[0] : pitchOn(each, time) === pitch) ?? near;
  return steps ? pitchOn(place + steps, time) : pitch;
}

// Show what the server has now. After `others`' changes and an undo, the selected notes may be gone.
function take(data, others = false) {
  const kept = [...state.selection], anchor = state.selected, first = !DATA.revision, old = notes;
  load(data);
  strips.known = new Map(notes.map(note => [note.id, note]));
  if (state.view && !HOMES.has(state.view)) state.view = "";
  for (const id of state.soloed) if (!HOMES.has(id)) state.soloed.delete(id);
  if (state.loop) setLoop(...state.loop);
  panel.fill();
  strips.layOut();
  let chosen = data.selected?.map(([part, index]) => strips.known.get(`${part}-${index}`));
  if (!chosen && others && !first) {
    // The notes that an undo brings back are selected, so that one sees where it acted.
    const had = new Set(old.map(markOf)), back = notes.filter(note => !had.has(markOf(note)));
    if (back.length && back.length < notes.length / 2) chosen = back;
  }
  const marks = new Set(kept.map(markOf)), moved = Boolean(chosen);
  chosen ??= kept.length ? notes.filter(note => marks.has(markOf(note))) : [];
  const away = note => Math.abs(note.heard.onset_s - (anchor?.heard.onset_s ?? 0)) + Math.abs(note.pitch - (anchor?.pitch ?? 0)) / 1000;
  const nearest = chosen.reduce((best, note) => away(note) < away(best) ? note : best, chosen[0]);
  select(chosen, {anchor: nearest, go: moved && link.busy, sound: moved && !others && nearest?.pitch !== anchor?.pitch});
  if (first) player.seek(notes.length ? barStart(barAt(notes[0].heard.onset_s)) : 0);
}
