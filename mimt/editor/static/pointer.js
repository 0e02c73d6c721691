// Clicks and drags, by mouse, pen or finger, in the score and in the piano roll.
const DRAG_PX = 4, EDGE_PX = 7, DOUBLE_MS = 400, HALF_SPACE_PX = 9 / UNITS_A_PIXEL;
// The place of each clef's top line, as `pitchOn` counts.
const TOP_LINES = {treble: 45, treble_8: 38, "treble^8": 52, alto: 39, tenor: 37, bass: 33, bass_8: 26};

const pointer = {
  drag: null, surface: null, preview: null, moved: [], last: null,

  // A gesture has `click`, and may have `move` and `drop`, which get how far the pointer has gone.
  begin(event, surface, gesture) {
    const [x, y] = [event.clientX, event.clientY], slack = DRAG_PX * (event.pointerType === "touch" ? 2.5 : 1);
    const twice = this.last && event.timeStamp - this.last.time < DOUBLE_MS && Math.hypot(x - this.last.x, y - this.last.y) < 2 * slack;
    let dragged = false;
    const finish = () => { this.drag = surface.onpointermove = surface.onpointerup = surface.onpointercancel = null; };
    this.drag = gesture;
    surface.setPointerCapture(event.pointerId);
    surface.onpointermove = now => {
      dragged ||= Boolean(gesture.move) && Math.hypot(now.clientX - x, now.clientY - y) > slack;
      if (dragged) gesture.move(now.clientX - x, now.clientY - y);
      redraw();
    };
    surface.onpointerup = now => {
      this.last = dragged || twice ? null : {x, y, time: event.timeStamp};
      if (dragged) gesture.drop?.(now.clientX - x, now.clientY - y); else gesture.click?.(twice);
      finish();
      if (link.idle) this.settle();
    };
    surface.onpointercancel = () => {
      finish();
      this.settle();
    };
  },

  // What a drag has shown stays until the server has answered.
  settle() {
    if (this.drag) return;
    this.preview = null;
    for (const head of this.moved.splice(0)) head.style.translate = "";
    byId("marquee")?.remove();
    redraw();
  },

  // `inside` gives the notes that a box on the screen holds.
  marquee(event, inside, options) {
    const boxOf = (dx, dy) => new DOMRect(event.clientX + Math.min(dx, 0), event.clientY + Math.min(dy, 0), Math.abs(dx), Math.abs(dy));
    return {
      move(dx, dy) {
        const {x, y, width, height} = boxOf(dx, dy), box = byId("marquee") ?? document.body.appendChild(make("div", {id: "marquee"}));
        Object.assign(box.style, {left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px`});
      },
      drop(dx, dy) {
        const found = inside(boxOf(dx, dy));
        select([...isAdding(event) ? state.selection : [], ...found], {...options, anchor: found[0]});
      },
    };
  },
};

const isAdding = event => event.shiftKey || event.ctrlKey || event.metaKey || state.several;
const overlaps = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
const addNote = fields => change({kind: "add", value: gridValue(), ...fields});

// The pulse that is nearest to a time, or so many after it.
function pulseAt(time, later = 0) {
  const bar = barAt(time), pulses = BARS.slice(Math.max(bar - 1, 0), bar + 2).flatMap(each => each.pulses);
  const nearest = pulses.reduce((best, each, index) => Math.abs(each - time) < Math.abs(pulses[best] - time) ? index : best, 0);
  return pulses[clamp(nearest + later, 0, pulses.length - 1)];
}

// About how long a step of the grid is.
const stepAt = time => { const {start, stop, pulses} = BARS[barAt(time)]; return (stop - start) / pulses.length * 4 / gridValue(); };

function goTo(time) {
  select([]);
  if (state.loop && (barAt(time) < state.loop[0] || barAt(time) > state.loop[1])) setLoop(...state.loop, false);
  player.seek(pulseAt(time));
}

function grab(note, event, asWritten) {
  const options = {sound: true, asWritten, go: true};
  if (isAdding(event)) return toggle(note, options), {};
  select(state.selection.has(note) ? [...state.selection] : [note], {...options, anchor: note});
  return {click: () => select([note], {asWritten})};
}

// The piano roll.

function rollNoteAt(x, y, event) {
  const reach = event.pointerType === "touch" ? 12 : 3, all = roll.boxes;
  roll.boxes = all.filter(([note]) => !roll.isFaint(note));
  const own = roll.noteAt(x, y, reach);
  roll.boxes = all;
  return own ?? (state.drawing ? undefined : roll.noteAt(x, y, 1));
}

function edgeOf(note, x) {
  const left = roll.x(note.heard.onset_s), right = roll.x(note.heard.offset_s), reach = Math.min(EDGE_PX, (right - left) / 4);
  return x > right - reach ? "end" : x < left + reach && right - left > 3 * EDGE_PX ? "start" : null;
}

function rollNoteGesture(note, event) {
  const edge = edgeOf(note, event.offsetX), {click} = grab(note, event, false);
  if (!click) return {};
  const from = edge === "end" ? note.written?.stop_s ?? note.heard.offset_s : startOf(note);
  // A slip of the hand sideways must not move a note in time.
  const moves = (dx, dy) => ({later: Math.abs(dx) > Math.min(10, stepAt(from) * roll.scale / 2) ? dx / roll.scale : 0, rows: edge ? 0 : -Math.round(dy / roll.row)});
  return {
    click,
    move(dx, dy) {
      const {later, rows} = moves(dx, dy), own = [...state.selection].filter(each => (stemOf(each) === "drums") === backdrop.drums);
      pointer.preview = {boxes: own.map(each => ({
        start: each.heard.onset_s + later * (edge !== "end"), stop: each.heard.offset_s + later * (edge !== "start"), row: backdrop.rowOf(each) + rows,
      }))};
    },
    drop(dx, dy) {
      const {later, rows} = moves(dx, dy), at = edge === "end" ? note.heard.offset_s : from, to_s = later ? Math.max(at + later, 0) : null;
      if (later || rows) changeNotes(edge ? "resize" : "move", {edge, to_s, semitones: rows}, {written: Boolean(later)});
    },
  };
}

function rulerGesture(event) {
  const beat = backdrop.beatAt(event.offsetX, event.offsetY), time = roll.timeAt(event.offsetX), start = roll.start;
  const click = () => event.shiftKey ? setLoop(state.loop?.[0] ?? barAt(player.time), barAt(time)) : goTo(time);
  if (!beat) return {click, move: dx => backdrop.pan(start - dx / roll.scale - roll.start)};
  const index = DATA.transcription.beats.indexOf(beat), at = dx => Math.max(beat.time_s + dx / roll.scale, 0);
  return {click, move: dx => { pointer.preview = {beat: at(dx)}; }, drop: dx => change({kind: "move-beat", index, time_s: at(dx)})};
}

function rollGesture(event) {
  const {offsetX: x, offsetY: y} = event, time = Math.max(roll.timeAt(x), 0), note = y > roll.ruler && rollNoteAt(x, y, event);
  if (y <= roll.ruler) return rulerGesture(event);
  if (note) return rollNoteGesture(note, event);
  // A click inside a step means that step, and not the nearest line.
  const row = backdrop.rowAt(y), own = {pitch: backdrop.pitchOf(row), start_s: Math.max(time - 0.3 * stepAt(time), 0), ...target(state.part)};
  const click = twice => twice || state.drawing ? addNote(own) : isAdding(event) || goTo(time);
  if (state.drawing) {
    const stop = dx => Math.max(time + dx / roll.scale, time);
    return {click, move: dx => { pointer.preview = {boxes: [{start: time, stop: stop(dx), row}]}; }, drop: dx => addNote({...own, stop_s: stop(dx)})};
  }
  if (event.pointerType === "touch" && !state.several) {
    const {start, low} = roll;
    const move = (dx, dy) => {
      backdrop.pan(start - dx / roll.scale - roll.start);
      backdrop.shift(low + Math.round(dy / roll.row) - roll.low);
    };
    return {click, move};
  }
  const frame = roll.canvas.getBoundingClientRect();
  const inside = box => roll.boxes.filter(([each, left, top, ...size]) => !roll.isFaint(each) && overlaps(box, new DOMRect(frame.x + left, frame.y + top, ...size))).map(([each]) => each);
  return {click, ...pointer.marquee(event, inside, {asWritten: false})};
}

// The score.

const headsOf = system => [...system.querySelectorAll(".note[data-at]")];
const headBox = head => (head.querySelector(".notehead") ?? head).getBoundingClientRect();
// A glyph's box is as high as its font, so only the middle of it says where the head is.
const headPoint = head => { const box = headBox(head); return new DOMRect(box.x, box.y + box.height / 2 - 1, box.width, 2); };

// What lies under a point of the score: a bar, a staff, a place on it and a time. `timeAt` gives the time at any x.
function placeAt(event) {
  const bar = sheet.barUnder(event), measure = sheet.measures[bar], strip = strips.list.find(each => each.element.contains(measure ?? null));
  if (strip?.revision !== DATA.revision) return null;
  const staves = [...measure.querySelectorAll(".staff")].map(element => {
    const lines = [...element.querySelectorAll(":scope > path")].map(line => line.getBoundingClientRect());
    return {...strip.staves[element.dataset.n - 1], element, top: lines[0].y + lines[0].height / 2, half: (lines[1].y - lines[0].y) / 2};
  });
  const away = ({top, half}) => Math.abs(top + 4 * half - event.clientY), staff = staves.sort((a, b) => away(a) - away(b))[0];
  const marks = [...strip.element.querySelectorAll(".measure")].flatMap((own, index) => {
    const lines = own.querySelector(".staff > path").getBoundingClientRect(), {start, stop} = BARS[strip.opens + index] ?? BARS.at(-1);
    const signs = [...own.querySelectorAll(".clef, .keySig, .meterSig")].map(sign => sign.getBoundingClientRect().right).filter(x => x < lines.right - 30);
    const heads = [...own.querySelectorAll(".note[data-at]")].map(head => { const box = headBox(head); return [box.x + box.width / 2, Number(head.dataset.at), true]; });
    return [[Math.min(Math.max(lines.left, ...signs) + 3 * staff.half, ...heads.map(([x]) => x - 1)), start], ...heads, [lines.right, stop]];
  }).sort((a, b) => a[0] - b[0]);
  const timeAt = x => {
    const index = clamp(before(marks, x, ([at]) => at), 1, marks.length - 1), [[left, from], [right, to]] = marks.slice(index - 1, index + 1);
    return Math.max(from + (to - from) * clamp((x - left) / (right - left || 1), 0, 1), 0);
  };
  const column = marks.find(([x, , head]) => head && Math.abs(x - event.clientX) < 1.8 * staff.half);
  return {bar, strip, staff, timeAt, time: column?.[1] ?? timeAt(event.clientX), exact: Boolean(column), down: Math.round((event.clientY - staff.top) / staff.half)};
}

function addOnStaff({bar, strip, staff, time, exact, down}) {
  const clef = staff.clefs[bar - strip.opens], octaves = staff.ottavas?.find(([start, stop]) => start <= time && time < stop)?.[2] ?? 0;
  if (!clef) return complain("Add the note on the staff above the tablature.");
  const away = ([, , line]) => Math.abs(4 - down - line);
  const pitch = clef === "percussion" ? TABLES.drums.reduce((best, drum) => away(drum) < away(best) ? drum : best)[0] : pitchOn(TOP_LINES[clef] - down + 7 * octaves, time);
  addNote({part: staff.part, hand: staff.hand, pitch: clamp(pitch, 0, 127), start_s: time, exact});
}

function scoreNoteGesture(head, place, event) {
  const note = sheet.noteOf.get(head);
  if (note.written.slash) {
    goTo(note.written.at_s);
    panel.choosePart(note.part);
    return say("A slash stands for a strum. Change its chord symbol, or its notes in the piano roll."), {};
  }
  const {click} = grab(note, event, true), {half} = place.staff, box = headBox(head);
  if (!click) return {};
  const moves = (dx, dy) => ({steps: -Math.round(dy / half), across: Math.abs(dx) > 3 * half ? dx : 0});
  return {
    click,
    move(dx, dy) {
      const {steps, across} = moves(dx, dy), units = 1 / head.getScreenCTM().a;
      pointer.moved = [...state.selection].flatMap(each => sheet.heads.get(each) ?? []);
      for (const each of pointer.moved) each.style.translate = `${across * units}px ${-steps * half * units}px`;
    },
    drop(dx, dy) {
      const {steps, across} = moves(dx, dy), {pitch, name} = note.written;
      const semitones = stemOf(note) === "drums" ? steps : stepped(pitch, steps, place.time, name) - pitch;
      const to_s = across ? Math.max(place.timeAt(box.x + box.width / 2 + across) - head.dataset.at + startOf(note), 0) : null;
      if (semitones || across) changeNotes("move", {semitones, to_s});
    },
  };
}

function headAt({clientX, clientY, pointerType}, system) {
  const reach = HALF_SPACE_PX * (state.drawing ? 0.5 : pointerType === "touch" ? 4 : 1.4);
  const away = ({left, right, top}) => Math.hypot(clientX - clamp(clientX, left, right), clientY - top - 1);
  const near = (system ? headsOf(system) : []).map(head => [away(headPoint(head)), head]).filter(([distance]) => distance < reach);
  return near.sort((a, b) => a[0] - b[0])[0]?.[1];
}

function scoreGesture(event) {
  const place = placeAt(event), text = event.target.closest(".harm, .reh, .verse");
  if (!place) return {};
  if (text) return {click: () => panel.typeAt(text, place)};
  const head = headAt(event, place.strip.element);
  if (head) return scoreNoteGesture(head, place, event);
  const click = twice => {
    if (twice || state.drawing) return addOnStaff(place);
    if (isAdding(event)) return;
    goTo(place.time);
    panel.choosePart(place.staff.part);
  };
  const heads = () => strips.list.filter(strip => strips.isFresh(strip)).flatMap(strip => headsOf(strip.element));
  const inside = box => [...new Set(heads().filter(each => overlaps(box, headPoint(each))).map(each => sheet.noteOf.get(each)))].filter(note => !note.written.slash);
  return {click, ...pointer.marquee(event, inside, {asWritten: true})};
}

// A click on a picture that is about to change waits for the new one, and the keys after it wait for the click.
function postponed(event, gestureOf) {
  const {clientX, clientY, offsetX, offsetY, shiftKey, ctrlKey, metaKey, pointerType} = event, asWritten = gestureOf === scoreGesture;
  const place = {clientX, clientY, offsetX, offsetY, shiftKey, ctrlKey, metaKey, pointerType};
  const seen = asWritten ? sheet.noteOf.get(headAt(event, event.target.closest(".strip"))) : rollNoteAt(offsetX, offsetY, event);
  return {
    click: twice => change(async () => {
      const same = seen && notes.find(note => markOf(note) === markOf(seen));  // The new picture may have it elsewhere.
      if (same) return void (isAdding(place) ? toggle(same, {asWritten}) : select([same], {asWritten, sound: true}));
      await strips.fresh(strips.under(place));
      roll.draw(player.time);
      gestureOf({...place, target: document.elementFromPoint(clientX, clientY)}).click?.(twice);
    }),
    move: () => say("One moment: the last change is still being engraved."),
  };
}

for (const [surface, gestureOf] of [[roll.canvas, rollGesture], [sheet.frame, scoreGesture]]) {
  surface.addEventListener("pointerdown", event => {
    if (event.button || pointer.drag || tapping.on || !DATA.revision || event.target === sheet.frame) return;
    surface.focus({preventScroll: true});  // A field that was being typed in is kept before the cursor moves.
    pointer.surface = surface;
    pointer.begin(event, surface, link.idle && strips.isFresh(strips.under(event)) ? gestureOf(event) : postponed(event, gestureOf));
  });
}
for (const type of ["pointerdown", "keydown"]) addEventListener(type, () => { pointer.surface = null; }, true);
byId("play").addEventListener("click", () => { sheet.followed = null; });
roll.canvas.addEventListener("pointermove", event => {
  if (pointer.drag || !DATA.revision) return;
  const {offsetX: x, offsetY: y} = event, note = y > roll.ruler && rollNoteAt(x, y, event);
  roll.canvas.style.cursor = y <= roll.ruler ? backdrop.beatAt(x, y) ? "ew-resize" : "grab" : !note ? "" : edgeOf(note, x) ? "col-resize" : "move";
});
byId("splitter").onpointerdown = event => {
  const height = roll.canvas.clientHeight, most = height + sheet.frame.clientHeight - 100;
  const move = (dx, dy) => document.body.style.setProperty("--roll", `${clamp(height - dy, 90, most)}px`);
  pointer.begin(event, byId("splitter"), {move, drop: () => strips.refresh()});
};
