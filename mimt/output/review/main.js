// The review page starts here.

import { setUpControls } from "./controls.js";
import { offerNewParts } from "./corrections.js";
import { byId } from "./dom.js";
import { showDoubts } from "./doubts.js";
import { isAudible, loadMusic, music } from "./notes.js";
import { player } from "./player.js";
import { sheet } from "./sheet.js";
import { synth } from "./synth.js";
import { offerLoop, setUpTransport, startDrawing } from "./transport.js";

function loadRecording() {
  const decoded = atob(byId("recording").textContent);
  const bytes = new Uint8Array(decoded.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = decoded.charCodeAt(index);
  if (bytes.length) player.setRecording(new Blob([bytes], { type: "audio/mpeg" }));
  byId("fader").hidden = !player.recording;
}

function adoptScore() {
  const notesById = new Map(music.notes.map(note => [note.id, note]));
  // A head's id is that of its note, and then a number, since a tied note has several heads.
  sheet.adopt(sheet.frame, 0, head => notesById.get(head.dataset.id.replace(/-\d+$/, "")));
}

loadMusic(JSON.parse(byId("data").textContent));
offerNewParts();
setUpTransport();
setUpControls();
loadRecording();
adoptScore();
offerLoop(0);
showDoubts();
startDrawing();

// For the tests and the browser's console.
Object.assign(window, { mimt: { isAudible, music, player, sheet, synth } });
