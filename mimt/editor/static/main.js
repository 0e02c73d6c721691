// The editor's page starts here.

import { animation } from "../../output/review/animation.js";
import { byId } from "../../output/review/dom.js";
import { barAt, music, state } from "../../output/review/notes.js";
import { player } from "../../output/review/player.js";
import { roll } from "../../output/review/roll.js";
import { sheet } from "../../output/review/sheet.js";
import { synth } from "../../output/review/synth.js";
import { offerLoop, setUpTransport, startDrawing } from "../../output/review/transport.js";
import { setUpCommands } from "./commands.js";
import { hasLyricsDraft, setUpDialogs } from "./dialogs.js";
import { isTyping, setUpFields } from "./fields.js";
import { link, setUpLink } from "./link.js";
import { showSaved } from "./messages.js";
import { setUpPanel, updatePanel } from "./panel.js";
import { DOT_Y, setUpRoll, zoom } from "./part-roll.js";
import { headPoint } from "./places.js";
import { pointer } from "./pointer.js";
import { setUpScrolling } from "./scrolling.js";
import { cursorTime, seenPitch, select } from "./selection.js";
import { spectrogram } from "./spectrogram.js";
import { strips } from "./strips.js";
import { setUpSurfaces } from "./surfaces.js";
import { TABLES } from "./tables.js";
import { setUpTapping, tapping } from "./tapping.js";

/** @returns {Promise<Blob | null>} Null if there is none, or the server has gone. */
async function fetchRecording() {
  if (!TABLES.tiles) return null;
  try {
    const response = await fetch("recording");
    return response.ok ? await response.blob() : null;
  } catch {
    return null;
  }
}

/** The notes can be played meanwhile. */
async function loadRecording() {
  const mp3 = await fetchRecording();
  byId("unheard").hidden = Boolean(mp3);
  if (!mp3) return;
  const wasPlaying = player.playing;
  player.pause();
  player.setRecording(mp3);
  byId("fader").hidden = false;
  if (wasPlaying) player.play();
}

async function openScore() {
  await link.poll();
  if (!music.revision) {
    showSaved("");
    return;
  }
  showSaved("Saved");
  offerLoop(0);
  /** @type {number | null} */
  let panelTime = null;
  startDrawing(() => {
    if (panelTime === cursorTime()) return;
    panelTime = cursorTime();
    updatePanel();
  });
  await loadRecording();
}

setUpTransport();
setUpLink();
setUpScrolling();
setUpSurfaces();
setUpRoll();
setUpTapping();
setUpDialogs();
setUpFields();
setUpPanel();
setUpCommands();
addEventListener("beforeunload", event => {
  if (!link.idle || link.failed || tapping.taps.length || isTyping() || hasLyricsDraft()) event.preventDefault();
});
openScore();

// For the tests, the benchmark and the browser's console.
Object.assign(window, {
  mimt: {
    animation,
    barAt,
    DOT_Y,
    headPoint,
    link,
    music,
    player,
    pointer,
    roll,
    seenPitch,
    select,
    sheet,
    spectrogram,
    state,
    strips,
    synth,
    tapping,
    zoom,
  },
});
