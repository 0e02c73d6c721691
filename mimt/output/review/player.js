// Playback. The recording is the clock where there is one, and the notes are scheduled a little ahead of it.
const AHEAD = 0.25;

const player = {
  recording: null, level: null, playing: false, speed: 1, fade: 0.5, origin: 0, since: 0, scheduled: 0,

  load(mp3) {
    if (mp3) this.hear(mp3);
    setInterval(() => this.tick(), 25);
  },

  hear(mp3) {
    this.recording = new Audio(URL.createObjectURL(mp3));
    this.level = null;
  },

  get time() {
    if (!this.playing) return this.origin;
    return this.recording ? this.recording.currentTime : this.origin + (performance.now() - this.since) / 1000 * this.speed;
  },

  seek(time) {
    this.origin = this.scheduled = clamp(time, 0, DURATION);
    this.since = performance.now();
    if (this.recording) this.recording.currentTime = this.origin;
    synth.hush();
    animate();
  },

  play() {
    synth.wake();
    if (this.recording && !this.level) {
      // Safari on an iPhone or iPad ignores an audio element's own volume.
      this.level = new GainNode(synth.context);
      synth.context.createMediaElementSource(this.recording).connect(this.level).connect(synth.context.destination);
    }
    this.seek(this.time >= DURATION - 0.05 ? 0 : this.time);
    this.playing = true;
    this.set({});
    this.recording?.play().catch(error => { if (error.name === "NotSupportedError") this.recording = null; });
  },

  pause() {
    this.origin = this.time;
    this.playing = false;
    this.recording?.pause();
    synth.hush();
  },

  set(settings) {
    [this.origin, this.since] = [this.time, performance.now()];
    Object.assign(this, settings);
    const angle = (this.recording ? this.fade : 1) * Math.PI / 2;
    if (synth.level) synth.level.gain.value = Math.sin(angle);
    if (this.level) this.level.gain.value = Math.max(Math.cos(angle), 0);
    if (this.recording) this.recording.playbackRate = this.speed;
  },

  tick() {
    if (!this.playing || this.recording?.seeking) return;
    const now = this.time, end = Math.min(state.loop ? BARS[state.loop[1]].stop - 0.03 : Infinity, DURATION);
    if (now >= end || this.recording?.ended) {
      this.pause();
      this.seek(state.loop ? barStart(state.loop[0]) : DURATION);
      if (state.loop) this.play();
      return;
    }
    const until = Math.min(now + AHEAD * this.speed, end);
    const from = Math.max(this.scheduled, now - 0.1);
    for (const note of notesBetween(from, until)) {
      const {onset_s, offset_s} = note.heard;
      if (!note.deleted && isAudible(note.part)) synth.play(note, (onset_s - now) / this.speed, (offset_s - onset_s) / this.speed);
    }
    for (const beat of state.click ? beatsBetween(from, until) : []) synth.click((beat.time_s - now) / this.speed, beat.beat_in_bar === 1);
    this.scheduled = Math.max(this.scheduled, until);
  },
};
