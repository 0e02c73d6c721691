// The systems of the score. The page decides which bars each one has, and asks the server for those in view.
const UNITS_A_PIXEL = 2.3, MARGIN_UNITS = 400, BAR_UNITS = 70, ONSET_UNITS = 52, MOST_BARS = 8, NEARBY = 3, HEAD_ROOM_PX = 20;

const strips = {
  list: [], plan: "", width: 0, working: false, known: new Map(), waiters: [],

  // A note that is added must not move the bars about, so the plan stands until they themselves change.
  layOut() {
    const own = state.view ? notes.filter(isShown) : notes, width = clamp(Math.round(sheet.frame.clientWidth * UNITS_A_PIXEL), 1300, 4000);
    const first = own.length && barAt(own[0].heard.onset_s), last = own.length && barAt(own.at(-1).heard.onset_s);
    const plan = JSON.stringify([width, state.view, own.length && [first, last], BARS.map(bar => bar.meter + bar.pulses.length)]);
    if (plan === this.plan) return;
    const shown = this.list.find(strip => strip.element.offsetTop + strip.element.offsetHeight > sheet.frame.scrollTop);
    const anchor = sheet.frame.scrollTop && shown && {time: shown.time, above: shown.element.offsetTop - sheet.frame.scrollTop};
    const old = this.list.filter(strip => strip.svg);
    Object.assign(this, {plan, width, list: []});
    for (let bar = first, room = 0; own.length && bar <= last; bar++) {
      const {start, stop, pulses} = BARS[bar], slot = (stop - start) / pulses.length / 4;
      const slots = new Set(notesBetween(start - slot / 2, stop - slot / 2).filter(isShown).map(note => Math.round((note.heard.onset_s - start) / slot)));
      const units = BAR_UNITS + ONSET_UNITS * Math.max(slots.size, 3) * (DATA.transcription.lyrics ? 1.2 : 1), strip = this.list.at(-1);
      if (units > room || bar - strip.first === MOST_BARS) {
        this.list.push({first: bar, stop: bar + 1, time: start, element: make("div", {className: "strip"})});
        room = width - MARGIN_UNITS;
      } else strip.stop = bar + 1;
      room -= units;
    }
    sheet.measures = [];
    sheet.frame.replaceChildren(...this.list.map(strip => strip.element));
    if (!own.length) sheet.frame.append(make("p", {textContent: "There are no notes. Double-click in the piano roll to add one."}));
    // Until the new pictures come, the old ones keep the page from flashing.
    for (const {time, element} of old) this.at(barAt(time))?.element.replaceChildren(...element.querySelectorAll(":scope > svg"));
    if (anchor && this.list.length) sheet.frame.scrollTop = this.at(barAt(anchor.time)).element.offsetTop - anchor.above;
  },

  at(bar) { return this.list[Math.max(before(this.list, bar + 1, strip => strip.first) - 1, 0)]; },

  // In heights of the frame. 0 if it is in view.
  distance({element}) {
    const top = element.offsetTop - sheet.frame.scrollTop, height = sheet.frame.clientHeight;
    return Math.max(top - height, -top - element.offsetHeight, 0) / height;
  },

  // The system under the cursor comes first, then those in view, and then the next.
  next() {
    const first = [...this.waiters.map(({strip}) => strip), this.at(barAt(player.time))].find(strip => !this.isFresh(strip));
    if (first) return first;
    const top = sheet.frame.scrollTop - 0.3 * sheet.frame.clientHeight, stop = top + 2 * sheet.frame.clientHeight;
    const near = this.list.slice(Math.max(before(this.list, top, strip => strip.element.offsetTop) - 1, 0), before(this.list, stop, strip => strip.element.offsetTop));
    return near.filter(strip => strip.revision !== DATA.revision).sort((a, b) => this.distance(a) - this.distance(b))[0];
  },

  async refresh() {
    if (this.working || !DATA.revision) return;
    this.working = true;
    for (let strip; (link.idle || this.waiters.length) && (strip = this.next());) {
      const {revision} = DATA, edges = {first_s: strip === this.list[0] ? null : BARS[strip.first].start, stop_s: strip === this.list.at(-1) ? null : BARS[strip.stop].start};
      const system = await ask("system", {revision, ...edges, width: this.width, part: state.view}).catch(error => error);
      if (system.stale && revision === DATA.revision) break;  // The poll brings the new state.
      if (system instanceof Refusal && !system.status) break;
      if (system instanceof Refusal) complain(`These bars cannot be engraved: ${system.message}`);
      if (revision === DATA.revision && this.list.includes(strip)) this.fill(strip, system);
      if (this.waiters.every(each => this.isFresh(each.strip))) this.waiters.splice(0).forEach(({go}) => go());
    }
    this.working = false;
    this.waiters.splice(0).forEach(({go}) => go());
    this.forget();
  },

  isFresh(strip = this.at(barAt(player.time))) { return !this.list.includes(strip) || strip.revision === DATA.revision; },

  under({clientX, clientY}) {
    const element = document.elementFromPoint(clientX, clientY)?.closest(".strip");
    return this.list.find(strip => strip.element === element) ?? null;
  },

  // Some changes start from how a note is written, and so wait for the system under the cursor.
  fresh(strip = this.at(barAt(player.time))) {
    return this.isFresh(strip) || new Promise(go => {
      this.waiters.push({strip, go});
      this.refresh();
    });
  },

  fill(strip, {svg = "", start_s, opening, heads = [], staves = [], chords = []}) {
    const {element} = strip, above = element.offsetTop + element.offsetHeight <= sheet.frame.scrollTop, height = element.offsetHeight;
    this.release(strip);
    if (svg !== strip.svg) element.innerHTML = svg;
    element.className = svg ? "strip drawn" : "strip bare";
    Object.assign(strip, {revision: DATA.revision, svg, staves, chords, opens: svg ? barAt(start_s) : strip.first, unplayed: new Map()});
    if (!svg) return;
    if (above) sheet.frame.scrollTop += element.offsetHeight - height;
    if (!this.list.some(other => other.svg && other !== strip)) sheet.frame.style.setProperty("--usual", `${element.offsetHeight}px`);
    const firstBar = opening.number - barAt(opening.time_s);
    if (firstBar !== DATA.firstBar) {
      DATA.firstBar = firstBar;
      setLoop(...state.loop ?? [barAt(opening.time_s), barAt(opening.time_s) + 3], Boolean(state.loop));
    }
    sheet.adopt(element, strip.opens, (id, head) => this.noteFor(heads[id.split("-")[1]], strip, head));
    sheet.shadeLoop();
    panel.update();
    redraw();
  },

  // A head that no played note stands behind, since only the repeats of its bar have it, gets a note of its own.
  noteFor(written, strip, head) {
    if (!written) return null;
    const {part, index, pitch, start_s, stop_s} = written, id = index === null ? `${part}-${start_s}-${pitch}` : `${part}-${index}`;
    const heard = {onset_s: start_s, offset_s: stop_s, pitch, velocity: 80};
    if (index === null && !strip.unplayed.has(id)) strip.unplayed.set(id, {id, index, heard, home: part, part, pitch, deleted: false});
    const note = this.known.get(id) ?? strip.unplayed.get(id);
    head.dataset.at = written.at_s;
    head.classList.toggle("edited", Boolean(note.heard.edited));
    return Object.assign(note, {written});
  },

  release(strip) {
    for (const head of strip.element.querySelectorAll(".note")) {
      const note = sheet.noteOf.get(head);
      if (note) sheet.heads.set(note, sheet.heads.get(note).filter(other => other !== head));
      sheet.noteOf.delete(head);
    }
    for (const measure of strip.element.querySelectorAll(".measure")) delete sheet.measures[sheet.measures.indexOf(measure)];
  },

  // Pictures that are far away go, and leave their height.
  forget() {
    for (const strip of this.list.filter(each => each.element.firstChild && each !== this.at(barAt(player.time)) && this.distance(each) > NEARBY)) {
      strip.element.style.setProperty("--usual", `${strip.element.offsetHeight}px`);
      this.release(strip);
      strip.element.replaceChildren();
      strip.element.className = "strip";
      Object.assign(strip, {revision: null, svg: "", unplayed: null, chords: null});
    }
  },

  // Every note of a part that can be selected, in order.
  line(part) {
    const unplayed = this.list.filter(strip => strip.revision === DATA.revision).flatMap(strip => [...strip.unplayed.values()]);
    const start = note => note.written?.start_s ?? note.heard.onset_s;
    return [...notes, ...unplayed].filter(note => note.part === part && !note.written?.slash).sort((a, b) => start(a) - start(b) || a.pitch - b.pitch);
  },
};

// The score stands still for someone who is working in it, and moves only as far as shows what they chose elsewhere.
const turnPage = sheet.reveal;
sheet.reveal = (system, measure) => {
  const frame = sheet.frame, {top, bottom} = system.getBoundingClientRect(), view = frame.getBoundingClientRect();
  const seen = Math.min(bottom, view.bottom) - Math.max(top, view.top);
  if (pointer.surface === frame && !player.playing) return;
  if (seen < (player.playing ? 0.9 : 0.5) * Math.min(bottom - top, view.height)) turnPage.call(sheet, system, measure);
  const [head] = !player.playing && sheet.heads.get(state.selected) || [];
  if (!head) return;
  const {y} = headPoint(head);
  frame.scrollTop += y - clamp(y, view.top + HEAD_ROOM_PX, view.bottom - HEAD_ROOM_PX);
};
sheet.missing = bar => {
  const strip = strips.at(bar);
  if (!strip || strip.revision === DATA.revision) return sheet.cursor.remove();
  if (sheet.followed !== bar && strips.distance(strip)) sheet.frame.scrollTop = strip.element.offsetTop;
  strips.refresh();
};
sheet.frame.onscroll = () => strips.refresh();
addEventListener("resize", () => {
  if (!DATA.revision) return;
  strips.layOut();
  strips.refresh();
});
