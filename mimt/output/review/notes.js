// The transcription that is shown, and what the user is doing with it.
const byId = id => document.getElementById(id);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const COLOURS = {vocals: "#c2185b", guitar: "#8a6d00", other: "#00875f", piano: "#0072b2", bass: "#6a4fc4", drums: "#555555"};
const FURTHER_COLOURS = ["#b35900", "#1f4fbf", "#7a1fa2", "#00778a", "#6b7a00", "#a32020"];
const DOUBTFUL = 0.5;

const DATA = {firstBar: 1};
let PARTS = [], BARS = [], DURATION = 0, LONGEST = 0, notes = [];
const HOMES = new Map();  // Every part that a note may go to, by id.
const state = {selected: null, selection: new Set(), view: "", loop: null, click: false, muted: new Set(), soloed: new Set()};

function addHome(part) {
  const further = [...HOMES.values()].some(home => home.stem === part.stem);
  const colour = further ? FURTHER_COLOURS[HOMES.size % FURTHER_COLOURS.length] : COLOURS[part.stem];
  HOMES.set(part.id, {part, stem: part.stem, label: DATA.labels[part.id] ?? part.name ?? part.instrument, colour});
}

function load(data) {
  Object.assign(DATA, data);
  [PARTS, BARS] = [DATA.transcription.parts, DATA.bars];
  HOMES.clear();
  PARTS.forEach(addHome);
  notes = PARTS
    .flatMap(part => part.notes.map((heard, index) => ({id: `${part.id}-${index}`, index, heard, home: part.id, part: part.id, pitch: heard.pitch, deleted: false})))
    .sort((a, b) => a.heard.onset_s - b.heard.onset_s || a.pitch - b.pitch);
  DURATION = notes.reduce((end, note) => Math.max(end, note.heard.offset_s), DATA.transcription.duration_s);
  LONGEST = notes.reduce((most, note) => Math.max(most, note.heard.offset_s - note.heard.onset_s), 0);
}

// How many items of a sorted list have a time before this one.
function before(items, time, timeOf) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(items[middle]) < time) low = middle + 1; else high = middle;
  }
  return low;
}

const between = (items, first, stop, timeOf) => items.slice(before(items, first, timeOf), before(items, stop, timeOf));
const notesBetween = (first, stop) => between(notes, first, stop, note => note.heard.onset_s);
const beatsBetween = (first, stop) => between(DATA.transcription.beats, first, stop, beat => beat.time_s);
const isChanged = note => note.pitch !== note.heard.pitch || note.part !== note.home;
const isDoubtful = note => (note.heard.confidence ?? 1) < DOUBTFUL && !note.heard.edited && !isChanged(note);
const doubts = () => DATA.transcription.doubts ?? [];
const isAllInDoubt = () => doubts().some(doubt => doubt.kind === "bar lines");
// Whether a bar is one of those to check. If all are in doubt, marking each would say nothing.
function isToCheck(bar) {
  const middle = BARS[bar] && (BARS[bar].start + BARS[bar].stop) / 2;
  return !isAllInDoubt() && doubts().some(doubt => doubt.start_s <= middle && middle < doubt.stop_s);
}
const isShown = note => !note.deleted && (!state.view || note.part === state.view);
const isAudible = id => state.soloed.size ? state.soloed.has(id) : !state.muted.has(id);
const stemOf = note => HOMES.get(note.part).stem;
const pitchName = pitch => "C C♯ D E♭ E F F♯ G A♭ A B♭ B".split(" ")[pitch % 12] + (Math.floor(pitch / 12) - 1);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const barAt = time => Math.max(before(BARS, time + 0.06, bar => bar.start) - 1, 0);
const barStart = bar => Math.max(BARS[bar].start - 0.03, 0);  // A hair early, so that the first attack is heard.
