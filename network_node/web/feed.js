// Keeps a player supplied with a stream, on whichever network node is alive.

import {Refusal} from './nodes.js';
import {Stream} from './stream.js';

/** @import {Nodes} from './nodes.js' */
/** @import {Piece} from './stream.js' */
/** @import {Story} from './timeline.js' */

/**
 * @typedef {object} Cue What to play: a `clip`, or a `story`.
 * @property {string} [clip]
 * @property {string} [story]
 * @property {string} [scene]
 * @property {number} [at]
 * @property {number} [until]
 * @property {number} [speed]
 *
 * @typedef {object} Listener
 * @property {() => void} opened A new stream, and so a new timeline, begins.
 * @property {(piece: Piece) => void} take
 * @property {() => void} lost The stream has broken off.
 */

// The node is told to wait while this much is buffered, as in a pause.
const HOLD_ABOVE_SECONDS = 4;
const RELEASE_BELOW_SECONDS = 1.5;
const RETRY_EVERY_MS = 1000;
const RETRY_FOR_MS = 60000;

export class Feed {
  #nodes;
  #listener;
  /** @type {?Stream} */
  #stream = null;
  /** @type {{cue: Cue, tag: number}[]} Those not yet on screen. */
  #queued = [];
  #tags = 0;
  /** Of the latest switch. Any earlier one is abandoned. */
  #wanted = 0;
  #held = false;
  #heardAt = 0;
  /** @type {?Story} That which the stream was opened with. */
  story = null;

  /**
   * @param {Nodes} nodes
   * @param {Listener} listener
   */
  constructor(nodes, listener) {
    this.#nodes = nodes;
    this.#listener = listener;
  }

  get connected() {
    return this.#stream !== null;
  }

  /** Names a request; the start of its media carries the name back. */
  newTag() {
    return ++this.#tags;
  }

  /**
   * Jumps if it can, and otherwise opens a new stream.
   * @param {Cue} cue
   * @param {number} tag
   */
  async switchTo(cue, tag) {
    this.#wanted = tag;
    this.#heardAt = performance.now();
    if (!(await this.#jump(cue, tag))) await this.#open(cue, tag);
    this.reach(tag);
  }

  /**
   * Opens a stream in place of a lost one, waiting for a node that can carry it.
   * @param {Cue} cue
   * @param {number} tag
   */
  async reopen(cue, tag) {
    this.#wanted = tag;
    const deadline = performance.now() + RETRY_FOR_MS;
    while (tag === this.#wanted && !this.#stream) {
      await this.#open(cue, tag).catch((error) => {
        const hopeless = error instanceof Refusal && error.status < 500;
        if (hopeless || performance.now() > deadline) throw error;
        return new Promise((done) => setTimeout(done, RETRY_EVERY_MS));
      });
    }
    if (tag !== this.#wanted) return;
    for (const {cue, tag} of this.#queued) {
      this.#stream?.send('queue', {...cue, tag: `${tag}`}).catch(() => {});
    }
  }

  /**
   * Leaves a node that is shutting down, and carries on from `cue` on another.
   * @param {Cue} cue
   * @param {number} tag
   */
  move(cue, tag) {
    if (this.#stream) this.#nodes.avoid(this.#stream.node);
    this.#stream?.close();
    this.#stream = null;
    return this.reopen(cue, tag);
  }

  /** @param {Cue} cue */
  async queue(cue) {
    const tag = this.newTag();
    await this.#stream?.send('queue', {...cue, tag: `${tag}`});
    this.#queued.push({cue, tag});
  }

  /** @param {number} tag Its media is on screen, or has overtaken the queue. */
  reach(tag) {
    this.#queued = this.#queued.filter((queued) => queued.tag > tag);
  }

  /** @param {number} ahead Seconds buffered and not yet played. */
  pace(ahead) {
    if (this.#held ? ahead > RELEASE_BELOW_SECONDS : ahead < HOLD_ABOVE_SECONDS)
      return;
    this.#held = !this.#held;
    this.#heardAt = performance.now();
    // A node that fails to answer is found out by its silence.
    this.#stream?.send(this.#held ? 'pause' : 'resume').catch(() => {});
  }

  /** @param {number} ms Gives up a node that has been silent for this long. */
  expectWithin(ms) {
    if (!this.#held && performance.now() - this.#heardAt > ms) {
      this.#lose(this.#stream);
    }
  }

  close() {
    this.#stream?.close();
    this.#stream = null;
    this.#queued = [];
    this.#wanted = 0;
  }

  /**
   * @param {Cue} cue
   * @param {number} tag
   * @return {Promise<boolean>} False if it needs a new stream.
   */
  async #jump({story, ...order}, tag) {
    const stream = this.#stream;
    if (!stream || (story && story !== this.story?.name)) return false;
    if (story) order.scene ??= this.story?.start;
    try {
      await stream.send(
        'jump',
        {...order, tag: `${tag}`},
        () => tag === this.#wanted,
      );
      this.#held = false;
      return true;
    } catch (error) {
      if (error instanceof Refusal) throw error;
      this.#nodes.avoid(stream.node);
      return false;
    }
  }

  /**
   * @param {Cue} cue
   * @param {number} tag
   */
  async #open(cue, tag) {
    if (tag !== this.#wanted) return;
    const story = cue.story
      ? await this.#nodes.get(`/v1/stories/${encodeURIComponent(cue.story)}`)
      : null;
    const stream = await this.#nodes.attempt((node) =>
      Stream.open(this.#nodes, node, {...cue, tag: `${tag}`}),
    );
    if (tag !== this.#wanted) return stream.discard();
    this.#stream?.close();
    this.#stream = stream;
    this.story = story;
    this.#held = false;
    this.#heardAt = performance.now();
    this.#listener.opened();
    const lose = () => this.#lose(stream);
    stream
      .read((piece) => {
        this.#heardAt = performance.now();
        if (stream === this.#stream) this.#listener.take(piece);
      })
      .then(lose, lose);
    this.#nodes.discover().catch(() => {});
  }

  /** @param {?Stream} stream */
  #lose(stream) {
    if (!stream || stream !== this.#stream) return;
    stream.close();
    this.#stream = null;
    this.#nodes.avoid(stream.node);
    this.#listener.lost();
  }
}
