// Keeps a player supplied with a stream, on whichever network node is alive.

import {Refusal, TIMEOUT_MS} from './nodes.js';
import {Stream} from './stream.js';

/** @import {Nodes} from './nodes.js' */
/** @import {StreamItem} from './stream.js' */
/** @import {Story} from './timeline.js' */

/**
 * @typedef {object} Cue What to play: a `clip`, or a `story`.
 * @property {string} [clip]
 * @property {string} [story]
 * @property {string} [scene]
 * @property {string} [version]
 * @property {number} [at]
 * @property {number} [until]
 * @property {number} [speed]
 *
 * @typedef {object} Listener
 * @property {() => void} opened A new stream, and so a new timeline, begins.
 * @property {(item: StreamItem) => void} onItem
 * @property {() => void} lost The stream has broken off.
 */

// The stream is paused above the first buffer level, until below the second.
const PAUSE_ABOVE_SECONDS = 4;
const RESUME_BELOW_SECONDS = 1.5;
const RETRY_EVERY_MS = 1000;
const RETRY_FOR_MS = 60000;

export class Feed {
  #nodes;
  #listener;
  /** @type {?Stream} */
  #stream = null;
  /** @type {{cue: Cue, tag: number}[]} Queued cues that are not yet on screen. */
  #queued = [];
  #tags = 0;
  /** The tag of the latest switch. Any earlier one is abandoned. */
  #latestTag = 0;
  #throttled = false;
  #lastDataAt = 0;
  /** @type {?Story} The story that the stream was opened with. */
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

  /** Returns an id for a request, which its `start` event will repeat. */
  newTag() {
    return ++this.#tags;
  }

  /**
   * Jumps if it can, and otherwise opens a new stream.
   * @param {Cue} cue
   * @param {number} tag
   */
  async switchTo(cue, tag) {
    this.#latestTag = tag;
    this.#lastDataAt = performance.now();
    if (!(await this.#jump(cue, tag))) await this.#open(cue, tag);
    this.dropQueued(tag);
  }

  /**
   * Opens a stream in place of a lost one, waiting for a node that can carry it.
   * @param {Cue} cue
   * @param {number} tag
   */
  async reopen(cue, tag) {
    this.#latestTag = tag;
    const deadline = performance.now() + RETRY_FOR_MS;
    while (tag === this.#latestTag && !this.#stream) {
      await this.#open(cue, tag).catch((error) => {
        const permanent = error instanceof Refusal && error.status < 500;
        if (permanent || performance.now() > deadline) throw error;
        return new Promise((done) => setTimeout(done, RETRY_EVERY_MS));
      });
    }
    if (tag !== this.#latestTag) return;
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

  /** @param {number} tag Queued cues up to this one are shown or replaced. */
  dropQueued(tag) {
    this.#queued = this.#queued.filter((queued) => queued.tag > tag);
  }

  /** @param {number} ahead Seconds buffered and not yet played. */
  pace(ahead) {
    if (
      this.#throttled
        ? ahead > RESUME_BELOW_SECONDS
        : ahead < PAUSE_ABOVE_SECONDS
    )
      return;
    this.#throttled = !this.#throttled;
    this.#lastDataAt = performance.now();
    // Errors are ignored, because expectWithin() detects a dead node.
    this.#stream?.send(this.#throttled ? 'pause' : 'resume').catch(() => {});
  }

  /** Shows the node the current links, with a command that changes nothing. */
  renewLinks() {
    this.#stream?.send(this.#throttled ? 'pause' : 'resume').catch(() => {});
  }

  /** @param {number} ms Drops the stream if it has been silent this long. */
  expectWithin(ms) {
    if (!this.#throttled && performance.now() - this.#lastDataAt > ms) {
      this.#lose(this.#stream);
    }
  }

  close() {
    this.#stream?.close();
    this.#stream = null;
    this.#queued = [];
    this.#latestTag = 0;
  }

  /**
   * @param {Cue} cue
   * @param {number} tag
   * @return {Promise<boolean>} False if it needs a new stream.
   */
  async #jump({story, ...options}, tag) {
    const stream = this.#stream;
    if (!stream || (story && story !== this.story?.name)) return false;
    if (story) options.scene ??= this.story?.start;
    try {
      const wanted = () => tag === this.#latestTag;
      await this.#unlessSilent(
        stream.send('jump', {...options, tag: `${tag}`}, wanted),
      );
      this.#throttled = false;
      return true;
    } catch (error) {
      if (error instanceof Refusal) throw error;
      this.#nodes.avoid(stream.node);
      return false;
    }
  }

  /**
   * A full cluster may hold a jump back while the stream plays on. So a late
   * answer is taken for a dead node only if the media has stopped too.
   * @param {Promise<void>} answer
   * @return {Promise<void>}
   */
  #unlessSilent(answer) {
    return new Promise((resolve, reject) => {
      const check = setTimeout(() => {
        if (performance.now() - this.#lastDataAt < TIMEOUT_MS / 2) return;
        reject(new Error('the node is silent'));
      }, TIMEOUT_MS);
      answer.then(resolve, reject).finally(() => clearTimeout(check));
    });
  }

  /**
   * @param {Cue} cue
   * @param {number} tag
   */
  async #open(cue, tag) {
    if (tag !== this.#latestTag) return;
    const story = cue.story
      ? await this.#nodes.get(`/v1/stories/${encodeURIComponent(cue.story)}`)
      : null;
    const body = {...cue, tag: `${tag}`};
    const stream = await this.#nodes.attempt((node) =>
      Stream.open(this.#nodes, node, body).catch((error) => {
        // During a rolling upgrade, a node of release 0.2.0 may answer.
        if (!error.message.includes('unknown field "version"')) throw error;
        return Stream.open(this.#nodes, node, {...body, version: undefined});
      }),
    );
    if (tag !== this.#latestTag) return stream.discard();
    this.#stream?.close();
    this.#stream = stream;
    this.story = story;
    this.#throttled = false;
    this.#lastDataAt = performance.now();
    this.#listener.opened();
    const lose = () => this.#lose(stream);
    stream
      .read((item) => {
        this.#lastDataAt = performance.now();
        if (stream === this.#stream) this.#listener.onItem(item);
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
