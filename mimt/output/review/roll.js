// The piano roll. It turns its own page when the cursor leaves it.
const PIXELS_A_SECOND = 90, DRUM_ROWS = 7, RULER = 14;

const roll = {
  canvas: byId("roll"), start: 0, boxes: [],

  timeAt(x) { return this.start + x / PIXELS_A_SECOND; },

  noteAt(x, y) {
    const distance = ([, left, top, width, height]) => Math.hypot(x - clamp(x, left, left + width), y - clamp(y, top, top + height));
    return this.boxes.filter(box => distance(box) < 8).sort((a, b) => distance(a) - distance(b))[0]?.[0];
  },

  draw(time) {
    const canvas = this.canvas, width = canvas.clientWidth, height = canvas.clientHeight, seconds = width / PIXELS_A_SECOND;
    if (time < this.start || time > this.start + 0.92 * seconds) this.start = Math.max(time - 0.08 * seconds, 0);
    Object.assign(canvas, {width: width * devicePixelRatio, height: height * devicePixelRatio});
    const pen = canvas.getContext("2d"), x = at => (at - this.start) * PIXELS_A_SECOND;
    const fill = (colour, ...box) => { pen.fillStyle = colour; pen.fillRect(...box); };
    const write = (words, ...place) => { pen.fillStyle = "#4b5563"; pen.fillText(words, ...place); };
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "11px system-ui, sans-serif";
    const shown = notes.filter(note => isShown(note) && note.heard.offset_s > this.start && x(note.heard.onset_s) < width);
    const pitches = shown.filter(note => stemOf(note) !== "drums").map(note => note.pitch);
    const low = Math.min(...pitches, pitches[0] ?? 60) - 3, high = Math.max(...pitches, low + 14) + 2;
    const drumRows = DRUM_ROWS * shown.some(note => stemOf(note) === "drums"), row = (height - RULER) / (high - low + 1 + drumRows);
    const y = pitch => RULER + (high - pitch) * row;
    for (let pitch = low; pitch <= high; pitch++) {
      if ([1, 3, 6, 8, 10].includes(pitch % 12)) fill("#f1f3f6", 0, y(pitch), width, row);
    }
    for (let pitch = Math.ceil(low / 12) * 12; pitch <= high; pitch += 12) write(pitchName(pitch), 2, y(pitch) + row);
    for (const beat of DATA.transcription.beats) fill("#e2e5ea", x(beat.time_s), RULER, 1, height);
    BARS.forEach((bar, index) => {
      if (state.loop && index >= state.loop[0] && index <= state.loop[1]) fill("#14508c18", x(bar.start), 0, x(bar.stop) - x(bar.start), height);
      fill("#8b93a1", x(bar.start), 0, 1, height);
      write(index + DATA.firstBar, x(bar.start) + 4, 11);
    });
    this.boxes = shown.map(note => {
      const top = stemOf(note) === "drums" ? y(low - DRUM_ROWS + clamp(Math.round((note.pitch - 36) / 2.5), 0, DRUM_ROWS - 1)) : y(note.pitch);
      const box = [x(note.heard.onset_s), top, Math.max(x(note.heard.offset_s) - x(note.heard.onset_s) - 1, 3), Math.max(row - 0.5, 2)];
      fill(HOMES.get(note.part).colour + (isAudible(note.part) ? "" : "40"), ...box);
      if (note === state.selected || isDoubtful(note)) {
        Object.assign(pen, note === state.selected ? {strokeStyle: "#d0021b", lineWidth: 3} : {strokeStyle: "#f08a00", lineWidth: 1.5});
        pen.strokeRect(...box);
      }
      return [note, ...box];
    });
    fill("#14508c", x(time), 0, 2, height);
  },
};
