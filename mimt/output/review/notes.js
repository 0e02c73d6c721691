// The transcription, and the user's corrections to it.
const byId = id => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const PARTS = DATA.transcription.parts, BARS = DATA.bars;
const COLOURS = {vocals: "#c2185b", guitar: "#8a6d00", other: "#00875f", piano: "#0072b2", bass: "#6a4fc4", drums: "#555555"};
const NAMES = {vocals: "Vocals", other: "Other", piano: "Piano", bass: "Bass guitar", drums: "Drums"};
for (const part of PARTS) NAMES[part.stem] = part.instrument;
const DOUBTFUL = 0.5;

const notes = PARTS
  .flatMap(part => part.notes.map((heard, index) => ({id: `${part.stem}-${index}`, heard, home: part.stem, stem: part.stem, pitch: heard.pitch, deleted: false})))
  .sort((a, b) => a.heard.onset_s - b.heard.onset_s || a.pitch - b.pitch);
const DURATION = notes.reduce((end, note) => Math.max(end, note.heard.offset_s), DATA.transcription.duration_s);
const state = {selected: null, view: "", loop: null, muted: new Set(), soloed: new Set(), history: [], saved: true};

const isChanged = note => note.pitch !== note.heard.pitch || note.stem !== note.home;
const isDoubtful = note => (note.heard.confidence ?? 1) < DOUBTFUL && !isChanged(note);
const isShown = note => !note.deleted && (!state.view || note.stem === state.view);
const isAudible = stem => state.soloed.size ? state.soloed.has(stem) : !state.muted.has(stem);
const pitchName = pitch => "C C♯ D E♭ E F F♯ G A♭ A B♭ B".split(" ")[pitch % 12] + (Math.floor(pitch / 12) - 1);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const barAt = time => Math.max(BARS.findLastIndex(bar => bar.start <= time + 0.06), 0);
const barStart = bar => Math.max(BARS[bar].start - 0.03, 0);  // A hair early, so that the first attack is heard.

function edit(note, change) {
  state.history.push({note, before: {pitch: note.pitch, stem: note.stem, deleted: note.deleted}});
  Object.assign(note, change);
  state.saved = false;
}

function undo() {
  const {note, before} = state.history.pop();
  state.saved = !state.history.length;
  return Object.assign(note, before);
}

function corrected() {
  const parts = Object.entries(NAMES).map(([stem, instrument]) => ({
    stem, instrument,
    notes: notes.filter(note => note.stem === stem && !note.deleted)
      .map(note => isChanged(note) ? {...note.heard, pitch: note.pitch, ...("confidence" in note.heard && {confidence: 1})} : note.heard),
  }));
  const place = part => (PARTS.findIndex(known => known.stem === part.stem) + 99) % 99;
  return {...DATA.transcription, parts: parts.filter(part => part.notes.length).sort((a, b) => place(a) - place(b))};
}
