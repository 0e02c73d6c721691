// The piano roll. It turns its own page when the cursor leaves it, and draws only what is in view.
const DRUM_ROWS = 7;

const roll = {
  canvas: byId("roll"), start: 0, scale: 90, ruler: 14, boxes: [], followed: null,

  get stop() { return this.timeAt(this.canvas.clientWidth); },
  timeAt(x) { return this.start + x / this.scale; },
  x(time) { return (time - this.start) * this.scale; },
  inView() { return notesBetween(this.start - LONGEST, this.stop).filter(note => isShown(note) && note.heard.offset_s > this.start); },

  noteAt(x, y, reach = 8) {
    const distance = ([, left, top, width, height]) => Math.hypot(x - clamp(x, left, left + width), y - clamp(y, top, top + height));
    return this.boxes.filter(box => distance(box) < reach).reverse().sort((a, b) => distance(a) - distance(b))[0]?.[0];
  },

  follow(time) {
    const seconds = this.stop - this.start, last = this.start + (player.playing ? 0.92 : 1) * seconds;
    if (time !== this.followed && (time < this.start || time > last)) this.start = Math.max(time - 0.08 * seconds, 0);
    this.followed = time;
  },

  // The pitches that have a row, the notes to draw in order, and the row of each. Drums share some rows at the bottom.
  layout() {
    const shown = this.inView(), pitches = shown.filter(note => stemOf(note) !== "drums").map(note => note.pitch);
    const low = Math.min(...pitches, pitches[0] ?? 60) - 3, high = Math.max(...pitches, low + 14) + 2;
    const rowOf = note => stemOf(note) === "drums" ? low - DRUM_ROWS + clamp(Math.round((note.pitch - 36) / 2.5), 0, DRUM_ROWS - 1) : note.pitch;
    return {low, high, below: DRUM_ROWS * (pitches.length < shown.length), shown, rowOf};
  },

  isDark: pitch => [1, 3, 6, 8, 10].includes(pitch % 12),
  rowName: pitch => pitch % 12 ? "" : pitchName(pitch),
  isFaint: note => !isAudible(note.part),
  underlay() {},
  overlay() {},

  draw(time) {
    const canvas = this.canvas, width = canvas.clientWidth, height = canvas.clientHeight, ruler = this.ruler;
    Object.assign(canvas, {width: width * devicePixelRatio, height: height * devicePixelRatio});
    const pen = canvas.getContext("2d"), x = at => this.x(at), {low, high, below = 0, shown, rowOf} = this.layout();
    const fill = (colour, ...box) => { pen.fillStyle = colour; pen.fillRect(...box); };
    const write = (words, ...place) => { pen.fillStyle = "#374151"; pen.fillText(words, ...place); };
    const row = (height - ruler) / (high - low + 1 + below), y = pitch => ruler + (high - pitch) * row;
    Object.assign(this, {low, high, row, y});
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "11px system-ui, sans-serif";
    for (let pitch = low; pitch <= high; pitch++) if (this.isDark(pitch)) fill("#f1f3f6", 0, y(pitch), width, row);
    this.underlay(pen, width, height);
    for (const beat of beatsBetween(this.start, this.stop)) fill("#1c243022", x(beat.time_s), ruler, 1, height);
    for (let index = barAt(this.start); BARS[index]?.start < this.stop; index++) {
      const bar = BARS[index], number = index + DATA.firstBar;
      if (state.loop && index >= state.loop[0] && index <= state.loop[1]) fill("#14508c18", x(bar.start), 0, x(bar.stop) - x(bar.start), height);
      if (isToCheck(index)) fill("#f08a0055", x(bar.start), 0, x(bar.stop) - x(bar.start), ruler);
      fill("#6b7280", x(bar.start), 0, 1, height);
      if (number >= 0) write(number, x(bar.start) + 4, 11);
    }
    this.boxes = shown.map(note => {
      const left = x(note.heard.onset_s), box = [left, y(rowOf(note)), Math.max(x(note.heard.offset_s) - left - 1, 3), Math.max(row - 0.5, 2)];
      const selected = state.selection.has(note), faint = this.isFaint(note);
      fill(HOMES.get(note.part).colour + (faint ? "40" : ""), ...box);
      if (selected || (isDoubtful(note) && !faint)) {
        Object.assign(pen, selected ? {strokeStyle: "#d0021b", lineWidth: 3} : {strokeStyle: "#f08a00", lineWidth: 1.5});
        pen.strokeRect(...box);
      }
      return [note, ...box];
    });
    for (let pitch = low; pitch <= high; pitch++) write(this.rowName(pitch), 2, y(pitch) + row / 2 + 4);
    this.overlay(pen, width, height);
    fill("#14508c", x(time), 0, 2, height);
  },
};
