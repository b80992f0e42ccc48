// Keeps a player supplied with a stream, on whichever network node is alive.

import {Refusal, TIMEOUT_MS} from './nodes.js';
import {Stream} from './stream.js';

/** @import {Nodes} from './nodes.js' */
/** @import {PlayerState} from './stream.js' */
/** @import {StreamItem} from './stream_parser.js' */
/** @import {Story, Variables} from './story_rules.js' */

/**
 * @typedef {object} Cue What to play: a `clip`, or a `story`.
 * @property {string} [clip]
 * @property {string} [story]
 * @property {string} [scene]
 * @property {Variables} [variables] The story's, as the scene begins.
 * @property {string} [version]
 * @property {number} [at]
 * @property {number} [until]
 * @property {number} [speed]
 * @property {boolean} [exact] By default, only a story's scene is.
 *
 * @typedef {object} Listener
 * @property {() => void} opened A new stream, and so a new timeline, begins.
 * @property {(item: StreamItem) => void} onItem
 * @property {() => PlayerState} describe
 * @property {() => void} lost The stream has broken off.
 */

// A stream that is not adaptive is paused above the first buffer level, until below the second.
const PAUSE_ABOVE_SECONDS = 4;
const RESUME_BELOW_SECONDS = 1.5;
const RETRY_EVERY_MS = 1000;
const RETRY_FOR_MS = 60000;
// An adaptive stream is never silent for this long, if its node and link work.
const ADAPTIVE_SILENCE_MS = 2000;
// What was queued on a link that has recovered arrives within this time.
const CATCH_UP_MS = 700;
const LONGEST_OUTAGE_MS = 60000;

/** @param {number} ms */
function sleep(ms) {
  return new Promise((done) => setTimeout(done, ms));
}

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
  /** Silence counts only from here, when media was last asked for. */
  #askedAt = 0;
  #unansweredJumps = 0;
  #probing = false;
  /** @type {?number} The height that every cue is held to, if any. */
  height = null;
  /** @type {string | undefined} The sound track that every cue asks for. */
  audio;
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

  get adaptive() {
    return this.#stream?.adaptive ?? false;
  }

  /** The queued cues that are not yet on screen. */
  get queued() {
    return this.#queued.map(({cue}) => cue);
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
    await this.#jumpOrOpen(cue, tag);
    this.dropQueued(tag);
  }

  /**
   * Opens a stream in place of a lost one, waiting for a node that can carry it.
   * @param {Cue} cue
   * @param {number} tag
   * @param {number} queuedTag If the cue is a queued one, the tag that it had.
   */
  async reopen(cue, tag, queuedTag = 0) {
    this.#latestTag = tag;
    const deadline = performance.now() + RETRY_FOR_MS;
    while (tag === this.#latestTag && !this.#stream) {
      await this.#open(cue, tag).catch((error) => {
        const permanent = error instanceof Refusal && error.status < 500;
        if (permanent || performance.now() > deadline) throw error;
        return sleep(RETRY_EVERY_MS);
      });
    }
    if (tag === this.#latestTag) this.#queueAgain(queuedTag);
  }

  /**
   * As reopen(), but by a jump on the stream that there is, if that works.
   * @param {Cue} cue
   * @param {number} tag
   * @param {number} queuedTag
   */
  async resend(cue, tag, queuedTag = 0) {
    await this.#jumpOrOpen(cue, tag);
    if (tag === this.#latestTag) this.#queueAgain(queuedTag);
  }

  /**
   * @param {Cue} cue
   * @param {number} tag
   */
  async #jumpOrOpen(cue, tag) {
    this.#latestTag = tag;
    this.#askedAt = performance.now();
    if (!(await this.#jump(cue, tag))) await this.#open(cue, tag);
  }

  /** @param {number} exceptTag */
  #queueAgain(exceptTag) {
    for (const {cue, tag} of this.#queued) {
      if (tag === exceptTag) continue;
      this.#stream?.send('queue', this.#body(cue, tag)).catch(() => {});
    }
  }

  /** Leaves a node that is shutting down, or has stopped answering. */
  leave() {
    if (this.#stream) this.#nodes.avoid(this.#stream.node);
    this.disconnect();
  }

  disconnect() {
    this.#stream?.close();
    this.#stream = null;
  }

  /**
   * Asks for the start of a scene that the viewer may choose.
   * @param {string} scene
   * @param {number} opening A new number for it.
   */
  prefetch(scene, opening) {
    const body = {...this.#body({scene}, 0), opening};
    // A scene that is refused is reported if the viewer chooses it.
    this.#stream?.send('prefetch', body).catch(() => {});
  }

  /**
   * Asks for what follows an opening that has begun to play.
   * @param {Pick<Cue, 'scene' | 'variables'>} cue
   * @param {number} opening
   * @param {number} tag
   */
  continueOpening(cue, opening, tag) {
    const stream = this.#stream;
    this.#latestTag = tag;
    this.#throttled = false;
    this.dropQueued(tag);
    const body = {...this.#body(cue, tag), opening};
    stream?.send('jump', body).catch(() => {
      if (stream !== this.#stream || tag !== this.#latestTag) return;
      this.disconnect();
      this.#listener.lost();
    });
  }

  /** Must be called when the player has started, stopped or moved. */
  report() {
    this.#stream?.report();
  }

  /** @param {Cue} cue */
  async queue(cue) {
    const tag = this.newTag();
    await this.#stream?.send('queue', this.#body(cue, tag));
    this.#queued.push({cue, tag});
  }

  /** @param {number} tag Queued cues up to this one are shown or replaced. */
  dropQueued(tag) {
    this.#queued = this.#queued.filter((queued) => queued.tag > tag);
  }

  /** @return {{cue: Cue, tag: number} | undefined} */
  get firstQueued() {
    return this.#queued[0];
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
    this.#askedAt = performance.now();
    // Errors are ignored, because expectWithin() detects a dead node.
    this.#stream?.send(this.#throttled ? 'pause' : 'resume').catch(() => {});
  }

  /** Shows the node the current links, with a command that changes nothing. */
  renewLinks() {
    this.#stream?.send(this.#throttled ? 'pause' : 'resume').catch(() => {});
  }

  /**
   * Drops a stream that has fallen silent, unless the link is to blame.
   * @param {number} ms How long one that is not adaptive may be silent now.
   */
  async expectWithin(ms) {
    const stream = this.#stream;
    if (!stream || this.#probing) return;
    const heardAt = () =>
      Math.max(stream.lastDataAt, stream.adaptive ? 0 : this.#askedAt);
    const since = heardAt();
    const silentMs = performance.now() - since;
    let allowedMs = this.#throttled ? Infinity : ms;
    if (this.#unansweredJumps > 0) allowedMs = TIMEOUT_MS;
    if (silentMs < (stream.adaptive ? ADAPTIVE_SILENCE_MS : allowedMs)) return;
    this.#probing = true;
    const linkWorks = await this.#nodes.anyAnswers();
    if (linkWorks) await sleep(CATCH_UP_MS);
    this.#probing = false;
    if (heardAt() === since && (linkWorks || silentMs > LONGEST_OUTAGE_MS)) {
      this.#lose(stream);
    }
  }

  close() {
    this.disconnect();
    this.#queued = [];
    this.#latestTag = 0;
  }

  /**
   * @param {Cue} cue
   * @param {number} tag
   */
  #body(cue, tag) {
    const exact = cue.exact ?? Boolean(cue.story ?? cue.scene);
    const {audio} = this;
    return {...cue, exact, height: this.height ?? 0, audio, tag: `${tag}`};
  }

  /**
   * @param {Cue} cue
   * @param {number} tag
   * @return {Promise<boolean>} False if it needs a new stream.
   */
  async #jump({story, ...options}, tag) {
    const stream = this.#stream;
    if (!stream || (story && story !== this.story?.name)) return false;
    if (story) {
      // What the stream remembers may be of another scene, or another start.
      options.scene ??= this.story?.start;
      options.variables ??= this.story?.variables;
    }
    ++this.#unansweredJumps;
    try {
      const wanted = () => tag === this.#latestTag;
      await stream.send('jump', this.#body(options, tag), wanted);
      this.#throttled = false;
      return true;
    } catch (error) {
      if (error instanceof Refusal) throw error;
      if (stream === this.#stream) this.#nodes.avoid(stream.node);
      return false;
    } finally {
      --this.#unansweredJumps;
    }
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
    const stream = await this.#nodes.attempt((node) =>
      Stream.open(this.#nodes, node, this.#body(cue, tag)),
    );
    if (tag !== this.#latestTag) return stream.discard();
    this.#stream?.close();
    this.#stream = stream;
    this.story = story;
    this.#throttled = false;
    this.#askedAt = performance.now();
    this.#listener.opened();
    const lose = () => this.#lose(stream);
    stream
      .read(
        (item) => stream === this.#stream && this.#listener.onItem(item),
        () => this.#listener.describe(),
      )
      .then(lose, lose);
    this.#nodes.discover().catch(() => {});
  }

  /** @param {?Stream} stream */
  #lose(stream) {
    if (!stream || stream !== this.#stream) return;
    this.leave();
    this.#listener.lost();
  }
}
