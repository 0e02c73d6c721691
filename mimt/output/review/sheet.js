// The engraved score: its cursor, its marks, and the crop that shows one part.
const sheet = {
  frame: byId("sheet"),
  measures: [],
  cursor: make("div", {className: "cursor"}),
  heads: new WeakMap(), noteOf: new WeakMap(), stops: new Map(), followed: null,

  // Take in the bars of a picture, from the one with index `first` on. `find` gives the note for a head's id.
  adopt(root, first, find) {
    root.querySelectorAll(".measure").forEach((measure, index) => {
      this.measures[first + index] = measure;
      this.stops.delete(first + index);
      measure.classList.toggle("check", isToCheck(first + index));
    });
    for (const head of root.querySelectorAll(".note[data-id]")) {
      const note = find(head.dataset.id, head);
      if (!note) continue;
      this.heads.set(note, [...this.heads.get(note) ?? [], head]);
      this.noteOf.set(head, note);
      this.mark(note);
    }
  },

  mark(note) {
    const marks = {doubtful: isDoubtful(note), changed: isChanged(note), deleted: note.deleted, selected: state.selection.has(note)};
    for (const head of this.heads.get(note) ?? []) {
      for (const [name, on] of Object.entries(marks)) head.classList.toggle(name, on);
    }
  },

  // Left and right of a bar's staff lines, or of a note, as shares of its system's width.
  across(element) {
    const outer = element.closest(".strip").getBoundingClientRect();
    const inner = (element.querySelector(".staff > path") ?? element).getBoundingClientRect();
    return [(inner.left - outer.left) / outer.width, (inner.right - outer.left) / outer.width];
  },

  // The times and places between which the cursor moves evenly.
  stopsOf(bar) {
    if (!this.stops.has(bar)) {
      const [left, right] = this.across(this.measures[bar]), {start, stop} = BARS[bar];
      const struck = [...this.measures[bar].querySelectorAll(".note")]
        .filter(head => this.noteOf.has(head) && this.heads.get(this.noteOf.get(head))[0] === head)
        .map(head => [clamp(this.noteOf.get(head).heard.onset_s, start, stop), this.across(head)[0]])
        .sort((a, b) => a[0] - b[0]);
      const stops = [struck[0]?.[0] < start + 0.08 ? [start, struck[0][1]] : [start, left]];
      for (const [time, place] of [...struck, [stop, right]]) {
        if (time > stops.at(-1)[0] && place > stops.at(-1)[1]) stops.push([time, place]);
      }
      this.stops.set(bar, stops);
    }
    return this.stops.get(bar);
  },

  follow(time) {
    const bar = barAt(time), measure = this.measures[bar];
    if (!measure) return this.missing(bar);
    const stops = this.stopsOf(bar), index = Math.max(stops.findLastIndex(([start]) => start <= time), 0);
    const [start, from] = stops[index], [stop, to] = stops[index + 1] ?? [Infinity, from], system = measure.closest(".strip");
    this.cursor.style.left = `${100 * (from + (to - from) * clamp((time - start) / (stop - start), 0, 1))}%`;
    if (this.cursor.parentNode !== system) system.append(this.cursor);
    if (this.followed === bar) return;
    this.followed = bar;
    this.reveal(system, measure);
  },

  reveal(system, measure) {
    const frame = this.frame, [left, right] = this.across(measure).map(share => system.offsetLeft + share * system.offsetWidth);
    const top = system.offsetTop, bottom = top + Math.min(system.offsetHeight, frame.clientHeight - 8);
    if (top < frame.scrollTop - 8 || bottom > frame.scrollTop + frame.clientHeight) frame.scrollTop = top - 4;
    if (left < frame.scrollLeft || right > frame.scrollLeft + frame.clientWidth) frame.scrollLeft = left - 40;
  },

  missing() {},

  barUnder(event) {
    const system = event.target.closest(".strip");
    if (!system) return -1;
    const box = system.getBoundingClientRect(), share = (event.clientX - box.left) / box.width, own = [...system.querySelectorAll(".measure")];
    return this.measures.indexOf(own.find(measure => share < this.across(measure)[1]) ?? own.at(-1));
  },

  shadeLoop() {
    document.querySelectorAll(".span").forEach(span => span.remove());
    for (const measure of state.loop ? this.measures.slice(state.loop[0], state.loop[1] + 1).filter(Boolean) : []) {
      const [left, right] = this.across(measure), span = make("div", {className: "span"});
      Object.assign(span.style, {left: `${100 * left}%`, width: `${100 * (right - left)}%`});
      measure.closest(".strip").append(span);
    }
  },

  show(part) {
    const pictures = [...document.querySelectorAll(".strip > svg")];
    const isOurs = element => !part || DATA.staves[parseInt(element.dataset.n ?? element.dataset.staff) - 1] === part;
    for (const svg of pictures) {
      svg.setAttribute("viewBox", svg.dataset.whole ??= svg.getAttribute("viewBox"));
      // Verovio draws in a nested picture, which would otherwise shrink with the crop.
      for (const side of ["width", "height"]) svg.querySelector("svg").setAttribute(side, svg.viewBox.baseVal[side]);
      for (const element of svg.querySelectorAll(".staff, .dynam, .hairpin")) element.classList.toggle("off", !isOurs(element));
    }
    // All are measured before any is cropped, so the page is laid out only once.
    this.frame.classList.add("measuring");
    const crops = pictures.map(svg => {
      const outer = svg.getBoundingClientRect(), {width, height} = svg.viewBox.baseVal, scale = height / outer.height;
      const boxes = [...svg.querySelectorAll(":is(.staff, .dynam, .hairpin):not(.off)")].map(element => element.getBoundingClientRect());
      const top = part === DATA.staves[0] ? 0 : (Math.min(...boxes.map(box => box.top)) - outer.top - 4) * scale;
      return `0 ${top} ${width} ${(Math.max(...boxes.map(box => box.bottom)) - outer.top + 4) * scale - top}`;
    });
    if (part) pictures.forEach((svg, index) => svg.setAttribute("viewBox", crops[index]));
    this.frame.classList.remove("measuring");
    this.frame.classList.toggle("one-part", Boolean(part));
    this.followed = null;
  },
};
