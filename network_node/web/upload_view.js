// The page's panel for adding and removing clips.

import {byId, element, setText} from './dom.js';
import {LibraryEditor} from './library_editor.js';
import {explain, Refusal} from './nodes.js';
import {askForUploadToken, signOutOfUploads, uploadToken} from './sign_in.js';

/** @import {Job} from './library_editor.js' */
/** @import {LibraryView} from './library_view.js' */
/** @import {Nodes} from './nodes.js' */

const STATES = {
  receiving: 'Sending',
  queued: 'Waiting to be packaged',
  packaging: 'Packaging',
  storing: 'Storing',
  done: 'Added',
  failed: 'Failed',
};

/** @param {string} text Shown, and read out by screen readers. */
function announce(text) {
  setText(byId('upload-note'), text);
}

/** One file's line in the list of uploads. */
class UploadRow {
  #state = element('span', {class: 'note'}, 'Waiting');
  #notices = element('ul', {class: 'note'});
  #bar;
  #cancel;
  #item;
  #cancelled = new AbortController();
  signal = this.#cancelled.signal;

  /** @param {string} name */
  constructor(name) {
    this.name = name;
    this.#bar = element('progress', {
      value: '0',
      'aria-label': `Progress of ${name}`,
    });
    this.#cancel = element(
      'button',
      {'aria-label': `Cancel ${name}`},
      'Cancel',
    );
    this.#cancel.onclick = () => {
      this.#cancelled.abort();
      setText(this.#state, 'Cancelling');
    };
    this.#item = element(
      'li',
      {tabindex: '-1'},
      element('strong', {dir: 'auto'}, name),
      this.#state,
      this.#bar,
      this.#cancel,
      this.#notices,
    );
    byId('uploads').append(this.#item);
  }

  /** @param {Omit<Job, 'id'>} job */
  show({state, progress, notices = []}) {
    const share = state === 'queued' ? '' : ` ${Math.floor(100 * progress)}%`;
    if (!this.signal.aborted) setText(this.#state, STATES[state] + share);
    this.#bar.value = progress;
    for (const notice of notices.slice(this.#notices.childElementCount)) {
      this.#notices.append(element('li', {}, notice));
    }
  }

  /**
   * @param {string} outcome
   * @param {boolean} good
   */
  end(outcome, good) {
    setText(this.#state, outcome);
    this.#item.className = good ? 'added' : 'failed';
    if (document.activeElement === this.#cancel) this.#item.focus();
    this.#bar.remove();
    this.#cancel.remove();
    announce(`${this.name}: ${outcome}`);
  }
}

export class UploadView {
  #editor;
  #library;
  /** Files are sent one at a time. Settles when the last has been sent. */
  #sending = Promise.resolve();
  #unsent = 0;

  /**
   * @param {Nodes} nodes
   * @param {LibraryView} library
   */
  constructor(nodes, library) {
    this.#editor = new LibraryEditor(nodes, uploadToken());
    this.#library = library;
  }

  async start() {
    // What is typed here is not meant for the player.
    byId('editing').onkeydown = (event) => event.stopPropagation();
    if (!uploadToken()) return askForUploadToken();
    try {
      await this.#editor.check();
    } catch (error) {
      if (error instanceof Refusal && error.forbidden) {
        return askForUploadToken(explain(error));
      }
      announce(`The library cannot be changed now: ${explain(error)}.`);
    }
    this.#offerFiles();
    this.#library.offerRemoval((name) => this.#remove(name));
  }

  #offerFiles() {
    const picker = /** @type {HTMLInputElement} */ (byId('files'));
    const zone = byId('drop-zone');
    byId('choose-files').onclick = () => picker.click();
    byId('upload-sign-out').onclick = signOutOfUploads;
    picker.onchange = () => {
      this.#addAll(picker.files ?? []);
      picker.value = '';
    };
    // The whole page takes a drop, since a miss would leave it for the file.
    document.ondragover = (event) => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      zone.classList.add('over');
    };
    document.ondragleave = () => zone.classList.remove('over');
    document.ondrop = (event) => {
      zone.classList.remove('over');
      if (!event.dataTransfer?.files.length) return;
      event.preventDefault();
      zone.scrollIntoView({block: 'nearest'});
      this.#addAll(event.dataTransfer.files);
    };
    window.addEventListener('beforeunload', (event) => {
      if (this.#unsent > 0) event.preventDefault();
    });
    zone.hidden = false;
  }

  /** @param {Iterable<File>} files */
  #addAll(files) {
    for (const file of files) this.#add(file);
  }

  /** @param {File} file Stored under its name, less the extension. */
  async #add(file) {
    const row = new UploadRow(file.name.replace(/(?<=.)\.[^.]*$/, ''));
    ++this.#unsent;
    const sent = this.#sending
      .then(() => this.#send(file, row))
      .finally(() => --this.#unsent);
    this.#sending = sent.then(
      () => {},
      () => {},
    );
    try {
      const started = await sent;
      if (!started) return row.end('Not sent', false);
      // A job's progress includes the sending, which has had its own 100%.
      const from = Math.min(started.progress, 0.99);
      const show = (/** @type {Job} */ job) =>
        row.show({
          ...job,
          progress: Math.max(0, job.progress - from) / (1 - from),
        });
      const job = await this.#editor.follow(started, show, row.signal);
      if (job.state === 'failed') return row.end(`Failed: ${job.error}`, false);
      await this.#library.refreshClip(row.name);
      row.end(STATES.done, true);
    } catch (error) {
      const cancelled = row.signal.aborted && !(error instanceof Refusal);
      row.end(cancelled ? 'Cancelled' : `Failed: ${explain(error)}`, false);
    }
  }

  /**
   * @param {File} file
   * @param {UploadRow} row
   * @return {Promise<?Job>} Null if the user keeps the clip that has its name.
   */
  async #send(file, row) {
    const {name, signal} = row;
    signal.throwIfAborted();
    const show = (/** @type {number} */ progress) =>
      row.show({state: 'receiving', progress});
    show(0);
    announce(`${name}: Sending`);
    // Asking first spares the user from sending a file twice.
    if (!(await this.#editor.has(name))) {
      try {
        return await this.#editor.send(name, file, false, show, signal);
      } catch (error) {
        if (!(error instanceof Refusal) || error.status !== 412) throw error;
      }
    }
    if (!confirm(`Replace the clip “${name}”?`)) return null;
    return this.#editor.send(name, file, true, show, signal);
  }

  /** @param {string} name */
  async #remove(name) {
    if (!confirm(`Remove the clip “${name}”? This cannot be undone.`)) return;
    try {
      await this.#editor.remove(name);
    } catch (error) {
      announce(`${name} was not removed: ${explain(error)}.`);
      return byId('upload-note').scrollIntoView({block: 'nearest'});
    }
    this.#library.dropClip(name);
    announce(`${name}: Removed`);
  }
}
