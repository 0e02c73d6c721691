// Listening: the clock, the loop, the speed and the mix.
let drawn = null, nextFrame = 0, drawMore = null;
const say = words => { byId("status").textContent = words; };
// Frames are asked for only while something changes, so a page that is left open costs nothing.
const animate = () => { if (drawMore) nextFrame ||= requestAnimationFrame(() => draw(drawMore)); };
const redraw = () => { drawn = null; animate(); };
const togglePlay = () => player.playing ? player.pause() : player.play();
const goBar = by => BARS.length && player.seek(barStart(clamp(barAt(player.time) + by, 0, BARS.length - 1)));
const toggleLoop = () => setLoop(...state.loop ?? [barAt(player.time), barAt(player.time) + 1], !state.loop);

function draw(also = () => {}) {
  [nextFrame, drawMore] = [0, also];
  const time = player.time, word = player.playing ? "Pause" : "Play";
  if (byId("play").textContent !== word) byId("play").textContent = word;
  if (time !== drawn) {
    drawn = time;
    const clock = `${Math.floor(time / 60)}:${String(Math.floor(time % 60)).padStart(2, "0")}`, bar = barAt(time) + DATA.firstBar;
    byId("position").textContent = BARS.length && bar >= 0 ? `bar ${bar} · ${clock}` : clock;
    Object.assign(byId("seek"), {max: DURATION, value: time});
    sheet.follow(time);
    roll.follow(time);
    roll.draw(time);
    also(time);
  }
  if (player.playing) animate();
}

function setLoop(from, to, on = true) {
  if (!BARS.length) return;
  const bars = [from, to].map(bar => clamp(Math.round(bar) || 0, 0, BARS.length - 1)).sort((a, b) => a - b);
  [byId("from").value, byId("to").value] = bars.map(bar => bar + DATA.firstBar);
  byId("loop").checked = on;
  state.loop = on ? bars : null;
  if (on && (barAt(player.time) < bars[0] || barAt(player.time) > bars[1])) player.seek(barStart(bars[0]));
  sheet.shadeLoop();
  redraw();
}

function showDoubts() {
  const all = isAllInDoubt();
  Object.assign(byId("check"), {
    hidden: !doubts().length,
    textContent: all ? "Check the bar lines" : "Next bars to check",
    title: all ? "mimt is unsure how to count this piece" : "mimt is unsure of the bars whose lines are orange",
  });
}

function goToDoubt() {
  if (isAllInDoubt()) return say("mimt is unsure how to count this piece. Play it, and listen whether each bar starts on its line.");
  const firsts = BARS.map((_, bar) => bar).filter(bar => isToCheck(bar) && !isToCheck(bar - 1));
  const first = firsts.find(bar => bar > barAt(player.time)) ?? firsts[0];
  if (first === undefined) return;
  let last = first;
  while (isToCheck(last + 1)) last++;
  player.seek(barStart(first));
  say(`The rhythm or the bar lines of bars ${first + DATA.firstBar} to ${last + DATA.firstBar} may be wrong.`);
}

function mixButtons(id) {
  return [["Mute", state.muted], ["Solo", state.soloed]].map(([word, set]) => {
    const button = make("button", {type: "button", textContent: word, id: `${word.toLowerCase()}-${id}`});
    button.setAttribute("aria-label", `${word} the notes of ${HOMES.get(id).label}`);
    button.setAttribute("aria-pressed", set.has(id));
    button.onclick = () => {
      if (!set.delete(id)) set.add(id);
      button.setAttribute("aria-pressed", set.has(id));
      redraw();
    };
    return button;
  });
}

// Whether a focused control needs this key itself.
function isTaken({key, target}) {
  if (target.matches("textarea, input[type=text]")) return true;
  if (target.matches("select, input:not([type=checkbox])")) return /^(Arrow|Delete|Backspace)/.test(key) || (key === " " && target.matches("select"));
  return (key === " " || key === "Enter") && target.matches("button, summary, input, a");
}

for (const id of ["loop", "from", "to"]) {
  byId(id).onchange = () => setLoop(byId("from").value - DATA.firstBar, byId("to").value - DATA.firstBar, id !== "loop" || byId("loop").checked);
}
byId("play").onclick = togglePlay;
byId("check").onclick = goToDoubt;
byId("speed").onchange = event => player.set({speed: Number(event.target.value)});
byId("fade").oninput = event => player.set({fade: Number(event.target.value)});
byId("seek").oninput = event => player.seek(Number(event.target.value));
addEventListener("resize", () => { sheet.followed = null; redraw(); });
