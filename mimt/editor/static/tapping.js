// Tapping along with the recording.
const FEWEST_TAPS = 4;

const tapping = {
  on: false, taps: [], from: 0, loop: null, click: false,

  start() {
    select([]);
    Object.assign(this, {on: true, from: barStart(barAt(player.time)), loop: state.loop, click: state.click});
    Object.assign(state, {loop: null, click: false});  // The old click would lead the hand astray.
    byId("throughout").checked = !DATA.transcription.stated?.includes("beats");
    byId("tapping").hidden = false;
    for (const id of ["panel", "undo", "redo", "export"]) byId(id).inert = true;
    this.again();
  },

  again() {
    this.taps = [];
    player.seek(this.from);
    player.play();
    roll.canvas.focus();
    this.show();
  },

  tap(event, one) {
    if (!player.playing || event.repeat) return;
    // The event may have waited for the page, but it knows when it was made.
    const time = Math.max(player.time - (performance.now() - event.timeStamp) / 1000 * player.speed, 0);
    this.taps = [...this.taps.filter(tap => tap.time < time), {time, one}];
    byId(one ? "tap-one" : "tap-beat").animate({background: ["#9dc0e6", "white"]}, 200);
    this.show();
  },

  show() {
    const times = this.taps.slice(-9).map(tap => tap.time), count = this.taps.length;
    const tempo = count > 2 ? `, ${Math.round(60 * (times.length - 1) / (times.at(-1) - times[0]))} bpm` : "";
    byId("tap-count").textContent = count ? `${count} tap${count > 1 ? "s" : ""}${tempo}` : "Listen, and join in.";
    byId("tap-done").disabled = count < FEWEST_TAPS;
    redraw();
  },

  async finish() {
    if (this.taps.length < FEWEST_TAPS || !link.idle) return;
    player.pause();
    const times = taps => taps.map(tap => tap.time), meter = byId("tap-meter").value, throughout = byId("throughout").checked;
    const edit = {kind: "tap", times_s: times(this.taps), downbeats_s: times(this.taps.filter(tap => tap.one)), meter, throughout};
    if (!await change(edit, "Fitting the bars to your beats…")) return;  // The taps stay, to be used again.
    const first = this.taps[0].time;
    this.click = true;
    this.stop();
    player.seek(barStart(barAt(first)));
    say(`Now in ${BARS[barAt(first)].meter} at ${Math.round(DATA.transcription.tempo_bpm)} bpm. Play to hear the metronome; if the bar lines are off, use Bar starts here.`);
  },

  stop() {
    player.pause();
    Object.assign(this, {on: false, taps: []});
    byId("click").checked = state.click = this.click;
    if (this.loop) setLoop(...this.loop);
    byId("tapping").hidden = true;
    for (const id of ["panel", "undo", "redo", "export"]) byId(id).inert = false;
    redraw();
  },

  key(event) {
    const key = event.key.toLowerCase(), action = {
      " ": () => this.tap(event, false), enter: () => this.tap(event, true), 1: () => this.tap(event, true),
      t: () => this.finish(), escape: () => this.stop(),
    }[key];
    if (!action || event.ctrlKey || event.metaKey || (isTaken(event) && event.target.matches("button:not(#pads *)"))) return;
    event.preventDefault();
    action();
  },
};

byId("tap-one").onpointerdown = event => tapping.tap(event, true);
byId("tap-beat").onpointerdown = event => tapping.tap(event, false);
byId("tap-again").onclick = () => tapping.again();
byId("tap-cancel").onclick = () => tapping.stop();
byId("tap-done").onclick = () => tapping.finish();
