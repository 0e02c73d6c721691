// The editor's piano roll: one part's rows over the recording's spectrogram, under a ruler with a dot for each beat.
const MOST_TILES = 60, FEWEST_ROWS = 16, LEAST_ROW_PX = 2.5, USUAL_SCALE = 110, DOT_Y = 21;

const backdrop = {
  tiles: new Map(), range: null, fitted: "",

  get drums() { return (HOMES.get(state.part)?.stem ?? TABLES.instruments[target(state.part).instrument]) === "drums"; },
  rowOf(note) { return this.drums ? TABLES.lanes[note.pitch] : note.pitch; },
  pitchOf(row) { return this.drums ? TABLES.drums[clamp(row, 0, TABLES.drums.length - 1)][0] : clamp(row, 0, 127); },
  rowAt(y) { return roll.high - Math.floor((y - roll.ruler) / roll.row); },

  // The rows stand still under the pointer, and otherwise for as long as they hold the part's notes in view.
  rows(shown) {
    if (this.drums) return [0, TABLES.drums.length - 1];
    const chosen = state.selected?.pitch, fitted = [state.part, roll.start, roll.scale, roll.canvas.clientHeight, DATA.revision, chosen].join();
    if (pointer.drag) this.fitted = this.range ? fitted : "";
    if (this.fitted === fitted) return this.range;
    let own = shown.filter(note => note.part === state.part);
    if (!own.length) own = (HOMES.get(state.part)?.part.notes ?? shown).slice(0, 200);
    const pitches = own.length ? own.map(note => note.pitch) : [60], low = Math.min(...pitches) - 2, high = Math.max(...pitches) + 2;
    // Zooming in makes the rows taller too, and then they hold only the notes around the selected one.
    const most = Math.max(Math.floor((roll.canvas.clientHeight - roll.ruler) / (LEAST_ROW_PX * (roll.scale / USUAL_SCALE) ** 2)), FEWEST_ROWS);
    const count = clamp(high - low + 2, FEWEST_ROWS, most), [from, to] = this.range ?? [], middle = count < high - low ? chosen ?? (low + high) / 2 : (low + high) / 2;
    const holds = count < high - low ? to - from === count && from < middle && middle < to : from <= low && high <= to && to - from < 1.5 * count;
    const first = clamp(Math.round(middle - count / 2), 0, Math.max(127 - count, 0));
    if (!holds) this.range = [first, Math.min(first + count, 127)];
    this.fitted = fitted;
    return this.range;
  },

  shift(rows) {
    if (this.drums) return;
    const by = clamp(rows, -this.range[0], 127 - this.range[1]);
    this.range = this.range.map(pitch => pitch + by);
  },

  async fetch(number) {
    this.tiles.set(number, null);
    const response = await fetch(`tiles/${number}`).catch(() => null);
    if (!response?.ok) return;
    const levels = new Uint8Array(await response.arrayBuffer()), {columns} = TABLES.tiles;
    const image = new ImageData(columns, levels.length / columns), canvas = make("canvas", {width: image.width, height: image.height});
    const pixels = new DataView(image.data.buffer);
    levels.forEach((level, index) => pixels.setUint32(4 * index, 0x2f3b5200 + Math.round(0.62 * level)));
    canvas.getContext("2d").putImageData(image, 0, 0);
    this.tiles.set(number, canvas);
    if (this.tiles.size > MOST_TILES) this.tiles.delete(this.tiles.keys().next().value);
    redraw();
  },

  spectrogram(pen) {
    const {seconds, columns, top, semitones} = TABLES.tiles;
    for (let number = Math.max(Math.floor(roll.start / seconds), 0); number * seconds < Math.min(roll.stop + 2, DURATION); number++) {
      // One at a time, or a drag of the slider would ask for every tile on its way.
      if (!this.tiles.has(number) && !this.fetching) this.fetching = this.fetch(number).finally(() => { this.fetching = null; });
      const tile = this.tiles.get(number), left = roll.x((number - 0.5 / columns) * seconds);
      if (tile) pen.drawImage(tile, left, roll.y(top - 1), seconds * roll.scale, semitones * roll.row);
    }
  },

  beatAt(x, y) {
    const away = beat => Math.abs(roll.x(beat.time_s) - x), near = y < roll.ruler && y > DOT_Y - 9 ? beatsBetween(roll.timeAt(x - 11), roll.timeAt(x + 11)) : [];
    return near.sort((a, b) => away(a) - away(b))[0];
  },

  zoom(factor, x = clamp(roll.x(player.time), 0, roll.canvas.clientWidth)) {
    const time = roll.timeAt(x);
    roll.scale = clamp(roll.scale * factor, 25, 600);
    this.pan(time - roll.timeAt(x));
  },

  pan(seconds) {
    roll.start = clamp(roll.start + seconds, 0, Math.max(DURATION - 1, 0));
    redraw();
  },
};

Object.assign(roll, {
  ruler: 30, scale: USUAL_SCALE,

  layout() {
    const fitting = this.inView().filter(note => (stemOf(note) === "drums") === backdrop.drums), [low, high] = backdrop.rows(fitting);
    const shown = fitting.filter(note => backdrop.rowOf(note) >= low && backdrop.rowOf(note) <= high);
    return {low, high, shown: shown.sort((a, b) => this.isFaint(b) - this.isFaint(a)), rowOf: note => backdrop.rowOf(note)};
  },

  isDark: row => backdrop.drums ? row % 2 : !SCALE.includes(row % 12),
  rowName: row => backdrop.drums ? TABLES.drums[row][1] : row % 12 && (roll.row < 11 || !SCALE.includes(row % 12)) ? "" : pitchName(row),
  isFaint: note => note.part !== state.part,

  underlay(pen, width) {
    if (TABLES.tiles && !backdrop.drums) backdrop.spectrogram(pen);
    pen.fillStyle = "#e8ecf2";
    pen.fillRect(0, 0, width, this.ruler);
  },

  overlay(pen, width, height) {
    const dot = (x, radius, colour) => {
      pen.fillStyle = colour;
      pen.beginPath();
      pen.arc(x + 0.5, DOT_Y, radius, 0, 7);
      pen.fill();
    };
    const line = (time, colour) => {
      dot(this.x(time), 5, colour);
      pen.fillRect(this.x(time), DOT_Y, 1.5, height);
    };
    for (const beat of beatsBetween(this.start - 0.1, this.stop)) dot(this.x(beat.time_s), beat.beat_in_bar === 1 ? 5.5 : 4, beat.beat_in_bar === 1 ? "#14508c" : "#7d93ad");
    for (const {time, one} of tapping.taps) line(time, one ? "#d0021b" : "#e07000");
    const {boxes = [], beat} = pointer.preview ?? {};
    if (beat !== undefined) line(beat, "#d0021b");
    Object.assign(pen, {strokeStyle: "#d0021b", lineWidth: 1.5, fillStyle: "#d0021b55"});
    for (const {start, stop, row} of boxes) {
      const box = [this.x(start), this.y(row), Math.max(this.x(stop) - this.x(start), 3), this.row];
      pen.fillRect(...box);
      pen.strokeRect(...box);
    }
  },
});

roll.canvas.addEventListener("wheel", event => {
  event.preventDefault();
  const pixels = event.deltaMode ? 30 : 1;
  if (event.ctrlKey || event.metaKey) return backdrop.zoom(Math.exp(-clamp(event.deltaY * pixels, -60, 60) / 250), event.offsetX);
  if (!event.altKey) return backdrop.pan((event.deltaX + event.deltaY) * pixels / roll.scale);
  backdrop.shift(-Math.sign(event.deltaY));
  redraw();
}, {passive: false});
byId("zoom-in").onclick = () => backdrop.zoom(1.5);
byId("zoom-out").onclick = () => backdrop.zoom(1 / 1.5);
