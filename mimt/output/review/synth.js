// Plain tones for the notes, tuned to the recording.
const synth = {
  context: null, level: null, sounding: new Set(),

  wake() {
    if (!this.context) {
      this.context = new AudioContext();
      this.level = new GainNode(this.context);
      this.level.connect(new DynamicsCompressorNode(this.context)).connect(this.context.destination);
      this.noise = new AudioBuffer({length: 44100, sampleRate: 44100});
      this.noise.copyToChannel(Float32Array.from({length: 44100}, () => 2 * Math.random() - 1), 0);
      this.wave = new PeriodicWave(this.context, {imag: [0, 1, 0.5, 0.28, 0.14, 0.07]});
    }
    this.context.resume();
  },

  drum(pitch) {
    const context = this.context, tom = {35: 55, 36: 55, 41: 90, 43: 100, 45: 120, 47: 140, 48: 165, 50: 190}[pitch];
    if (tom) return {source: new OscillatorNode(context, {frequency: tom}), fade: 0.07, gain: 3};
    const snare = pitch <= 40, source = new AudioBufferSourceNode(context, {buffer: this.noise});
    const out = source.connect(new BiquadFilterNode(context, {type: "highpass", frequency: snare ? 900 : 6500}));
    return {source, out, fade: snare ? 0.05 : pitch <= 44 ? 0.015 : 0.16, gain: snare ? 1.3 : 0.7};
  },

  play(note, delay, length) {
    const context = this.context, start = context.currentTime + Math.max(delay, 0), drums = stemOf(note) === "drums";
    const frequency = (DATA.transcription.tuning_hz ?? 440) * 2 ** ((note.pitch - 69) / 12);
    const {source, out = source, fade, gain} = drums ? this.drum(note.pitch)
      : {source: new OscillatorNode(context, {frequency, periodicWave: this.wave}), fade: stemOf(note) === "piano" ? 0.7 : 2.5, gain: stemOf(note) === "bass" ? 1.5 : 1};
    const envelope = new GainNode(context, {gain: 0}), end = start + (drums ? 5 * fade : Math.max(length - 0.02, 0.04));
    envelope.gain.setTargetAtTime(0.16 * gain * note.heard.velocity / 127, start, 0.003);
    envelope.gain.setTargetAtTime(0, start + 0.015, fade);
    envelope.gain.setTargetAtTime(0, end, 0.015);
    out.connect(envelope).connect(this.level);
    this.sound(source, envelope, start, end + 0.1);
  },

  // It goes past the fader, so that it is heard beside the recording alone too.
  click(delay, strong) {
    const context = this.context, start = context.currentTime + Math.max(delay, 0);
    const source = new OscillatorNode(context, {frequency: strong ? 1760 : 1175}), envelope = new GainNode(context, {gain: strong ? 0.6 : 0.35});
    envelope.gain.setTargetAtTime(0, start, 0.012);
    source.connect(envelope).connect(context.destination);
    this.sound(source, envelope, start, start + 0.1);
  },

  sound(source, envelope, start, stop) {
    source.onended = () => { envelope.disconnect(); this.sounding.delete(source); };
    source.start(start);
    source.stop(stop);
    this.sounding.add(source);
  },

  hush() {
    for (const source of this.sounding) source.stop();
  },
};
