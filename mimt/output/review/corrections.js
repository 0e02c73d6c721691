// The corrections that the page can make by itself, and hands back as a file.
const USUAL = {vocals: "Vocals", other: "Other", piano: "Piano", bass: "Bass guitar", drums: "Drums"};
Object.assign(state, {history: [], saved: true});
load(JSON.parse(byId("data").textContent));

// A note may also go to a new part, for each stem that has none.
HOMES.clear();
for (const stem of new Set([...Object.keys(USUAL), ...PARTS.map(part => part.stem)])) {
  const own = PARTS.filter(part => part.stem === stem);
  let id = stem;
  while (PARTS.some(part => part.id === id)) id += "0";
  (own.length ? own : [{id, stem, instrument: USUAL[stem]}]).forEach(addHome);
}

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
    return {...fields, pitch: note.pitch, edited: true, ...(hand && note.part === note.home && {hand}), ...("confidence" in fields && {confidence: 1})};
  };
  const filled = part => {
    const own = notes.filter(note => note.part === part.id && !note.deleted);
    // Without this list, the repeats of a bar would vote a detected note back in.
    const gone = notes.filter(note => note.home === part.id && (note.deleted || isChanged(note)) && part.timing === "detected");
    const deleted = [...part.deleted ?? [], ...gone.map(({heard}) => ({time_s: heard.onset_s, pitch: heard.pitch}))];
    // The notes of a new part keep the timing of the one that they came from.
    return {...part, timing: part.timing ?? HOMES.get(own[0]?.home)?.part.timing, ...(deleted.length && {deleted}), notes: own.map(stored)};
  };
  const parts = new Set([...PARTS, ...[...HOMES.values()].map(home => home.part)]);
  const wasEmpty = ({id}) => PARTS.some(part => part.id === id && !part.notes.length);
  return {...DATA.transcription, parts: [...parts].map(filled).filter(part => part.notes.length || wasEmpty(part))};
}
