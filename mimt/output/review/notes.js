// The transcription, and the user's corrections to it.
const byId = id => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const PARTS = DATA.transcription.parts, BARS = DATA.bars;
const COLOURS = {vocals: "#c2185b", guitar: "#8a6d00", other: "#00875f", piano: "#0072b2", bass: "#6a4fc4", drums: "#555555"};
const FURTHER_COLOURS = ["#b35900", "#1f4fbf", "#7a1fa2", "#00778a", "#6b7a00", "#a32020"];
const USUAL = {vocals: "Vocals", other: "Other", piano: "Piano", bass: "Bass guitar", drums: "Drums"};
const DOUBTFUL = 0.5;

// Every part that a note may go to, by id: those of the transcription, and a new one for each stem that has none.
const HOMES = new Map();
function addHome(part) {
  const further = [...HOMES.values()].some(home => home.stem === part.stem);
  const colour = further ? FURTHER_COLOURS[HOMES.size % FURTHER_COLOURS.length] : COLOURS[part.stem];
  HOMES.set(part.id, {part, stem: part.stem, label: DATA.labels[part.id] ?? part.name ?? part.instrument, colour});
}
for (const stem of new Set([...Object.keys(USUAL), ...PARTS.map(part => part.stem)])) {
  const own = PARTS.filter(part => part.stem === stem);
  let id = stem;
  while (PARTS.some(part => part.id === id)) id += "0";
  (own.length ? own : [{id, stem, instrument: USUAL[stem]}]).forEach(addHome);
}

const notes = PARTS
  .flatMap(part => part.notes.map((heard, index) => ({id: `${part.id}-${index}`, heard, home: part.id, part: part.id, pitch: heard.pitch, deleted: false})))
  .sort((a, b) => a.heard.onset_s - b.heard.onset_s || a.pitch - b.pitch);
const DURATION = notes.reduce((end, note) => Math.max(end, note.heard.offset_s), DATA.transcription.duration_s);
const state = {selected: null, view: "", loop: null, muted: new Set(), soloed: new Set(), history: [], saved: true};

const isChanged = note => note.pitch !== note.heard.pitch || note.part !== note.home;
const isDoubtful = note => (note.heard.confidence ?? 1) < DOUBTFUL && !isChanged(note);
const isShown = note => !note.deleted && (!state.view || note.part === state.view);
const isAudible = id => state.soloed.size ? state.soloed.has(id) : !state.muted.has(id);
const stemOf = note => HOMES.get(note.part).stem;
const pitchName = pitch => "C C♯ D E♭ E F F♯ G A♭ A B♭ B".split(" ")[pitch % 12] + (Math.floor(pitch / 12) - 1);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const barAt = time => Math.max(BARS.findLastIndex(bar => bar.start <= time + 0.06), 0);
const barStart = bar => Math.max(BARS[bar].start - 0.03, 0);  // A hair early, so that the first attack is heard.

function edit(note, change) {
  state.history.push({note, before: {pitch: note.pitch, part: note.part, deleted: note.deleted}});
  Object.assign(note, change);
  state.saved = false;
}

function undo() {
  const {note, before} = state.history.pop();
  state.saved = !state.history.length;
  return Object.assign(note, before);
}

function corrected() {
  const stored = note => {
    if (!isChanged(note)) return note.heard;
    const {hand, ...fields} = note.heard;
    return {...fields, pitch: note.pitch, ...(hand && note.part === note.home && {hand}), ...("confidence" in fields && {confidence: 1})};
  };
  const filled = part => {
    const own = notes.filter(note => note.part === part.id && !note.deleted);
    // The notes of a new part keep the timing of the one that they came from.
    return {...part, timing: part.timing ?? HOMES.get(own[0]?.home)?.part.timing, notes: own.map(stored)};
  };
  const parts = new Set([...PARTS, ...[...HOMES.values()].map(home => home.part)]);
  return {...DATA.transcription, parts: [...parts].map(filled).filter(part => part.notes.length)};
}
