// The way to the server. Changes go one at a time and in order, and each is on disk before its answer comes.
const POLL_MS = 2000;
const STOPPED = "The editor has stopped, or cannot be reached. Run mimt edit again, and use the address that it prints.";

class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

async function ask(path, body) {
  const post = body && {method: "POST", headers: {"Content-Type": "application/json"}, body: JSON.stringify(body)};
  const response = await fetch(path, post).catch(() => { throw new Refusal(0, STOPPED); });
  if (response.status === 403) throw new Refusal(0, STOPPED);  // Another editor has the port now.
  const content = await response.json().catch(() => { throw new Refusal(response.ok ? 0 : response.status, response.ok ? STOPPED : response.statusText); });
  if (!response.ok) throw new Refusal(response.status, content.error);
  return content;
}

const sentence = words => words[0].toUpperCase() + words.slice(1) + (/[.?]$/.test(words) ? "" : ".");

const link = {
  waiting: [], busy: false, failed: null, notice: "", lost: false,

  get idle() { return !this.busy && !this.waiting.length; },

  // `body` is called only when its turn comes, since it names the notes as the change before it left them.
  change(path, body = () => ({}), words = "") {
    return new Promise(done => {
      this.waiting.push({path, body, words, done});
      this.work();
    });
  },

  async work() {
    if (this.busy) return;
    this.busy = true;
    while (this.waiting.length) {
      const job = this.waiting.shift();
      this.show("Saving…");
      if (job.words) say(job.words);
      document.body.classList.toggle("waiting", Boolean(job.words));
      job.done(await this.send(job));
    }
    this.busy = false;
    document.body.classList.remove("waiting");
    this.show(this.failed ? "Not saved" : "Saved");
    pointer.settle();
    strips.refresh();
  },

  async send(job) {
    try {
      const body = await job.body();
      if (!body) return false;
      job.revision ??= DATA.revision;
      const data = await ask(job.path, {...body, revision: job.revision});
      if (this.failed || this.notice) this.alarm("");
      this.failed = null;
      take(data, job.path !== "edit");
      return true;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      await this.refused(job, error);
      return false;
    }
  },

  async refused(job, {status, message}) {
    const dropped = this.waiting.splice(0);  // They were meant to follow this one.
    dropped.forEach(other => other.done(false));
    const what = dropped.length ? `Your last ${dropped.length + 1} changes were` : "Your last change was";
    if (status === 400) return complain(sentence(message) + (dropped.length ? " What you did right after it was left out too." : ""));
    if (status === 409) {
      await this.catchUp();
      this.failed = null;
      return this.alarm(`${this.notice || "The score was changed in another tab, and that is what you now see."} ${what} not made; make it again.`);
    }
    this.failed = [job, ...dropped];
    this.alarm(status ? `${what} not saved: ${message}. All before it is safe.` : `${message} ${what} perhaps not saved; all before it is.`, true);
  },

  retry() {
    const jobs = this.failed ?? [];
    this.alarm("");
    this.failed = null;
    this.waiting.push(...jobs);
    this.work();
  },

  // Learn of what another tab or program has done.
  async catchUp() {
    const revision = DATA.revision, data = await ask(`state?revision=${revision}`).catch(error => error);
    if (data instanceof Refusal) {
      if (!this.lost && !this.failed) this.alarm(`${data.status ? sentence(data.message) : data.message} All your edits are saved.`);
      this.lost = true;
      return;
    }
    if (this.lost && !this.failed) this.alarm("");
    this.lost = false;
    if (DATA.revision !== revision) return;
    if (data.transcription) {
      take(data, true);
      strips.refresh();
      if (revision && !data.notice) say("The score was changed in another tab.");
    }
    if (data.notice !== this.notice && !this.failed) this.alarm(data.notice);
    this.notice = data.notice;
  },

  async poll() {
    if (!DATA.revision || (this.idle && !document.hidden && !pointer.drag)) await this.catchUp();
    setTimeout(() => this.poll(), POLL_MS);
  },

  show(words) {
    byId("saved").textContent = words;
    byId("saved").classList.toggle("failed", words === "Not saved");
  },

  alarm(words, retry = false) {
    byId("alarm-text").textContent = words;
    byId("alarm").hidden = !words;
    byId("retry").hidden = !retry;
    redraw();
  },
};

// `edit` is an object, or a function that makes one when its turn comes. The promise says whether it was made.
function change(edit, words) {
  let made;
  return link.change("edit", async () => (made ??= typeof edit === "function" ? await edit() : edit) && {edit: made}, words);
}

function complain(words) {
  say(words);
  byId("status").classList.add("failed");
  const place = document.querySelector("dialog[open] .refusal");
  if (place) place.textContent = words;
}

byId("retry").onclick = () => link.retry();
byId("dismiss").onclick = () => {
  link.failed = null;
  link.alarm("");
  link.show("Saved");
};
addEventListener("focus", () => link.idle && DATA.revision && link.catchUp());
addEventListener("beforeunload", event => {
  if (!link.idle || link.failed || tapping.taps.length || panel.isTyping() || dialogs.hasDraft()) event.preventDefault();
});
