// Holds the first seconds of each scene that the viewer can choose next.

import {concatenate} from './stream_parser.js';

/** @import {Cue, Feed} from './feed.js' */
/** @import {OpeningEvent, StreamItem} from './stream_parser.js' */

/**
 * @typedef {object} Opening
 * @property {number} number What the node knows it by.
 * @property {string} scene
 * @property {OpeningEvent} start
 * @property {Uint8Array<ArrayBuffer>} bytes An MP4 stream of its own.
 * @property {number} receivedUntil Where in the clip it ends.
 *
 * @typedef {object} Request
 * @property {number} number
 * @property {OpeningEvent} [start]
 * @property {Uint8Array[]} parts
 * @property {Opening} [whole]
 */

const MAX_OPENINGS = 12;

export class Openings {
  #feed;
  #numbers = 0;
  /** @type {Map<string, Request>} By scene. */
  #requests = new Map();

  /** @param {Feed} feed */
  constructor(feed) {
    this.#feed = feed;
  }

  /** @param {string[]} scenes Asks for these, and forgets any others. */
  want(scenes) {
    const wanted = scenes.slice(0, MAX_OPENINGS);
    for (const scene of this.#requests.keys()) {
      if (!wanted.includes(scene)) this.#requests.delete(scene);
    }
    for (const scene of wanted) {
      if (this.#requests.has(scene)) continue;
      this.#requests.set(scene, {number: ++this.#numbers, parts: []});
      this.#feed.prefetch(scene, this.#numbers);
    }
  }

  /**
   * @param {StreamItem} item
   * @return {boolean} Whether it belongs to an opening.
   */
  take(item) {
    if (item.type !== 'opening' && !(item.type === 'media' && item.opening)) {
      return false;
    }
    for (const [scene, request] of this.#requests) {
      const {number, start, parts} = request;
      if (number !== item.opening) continue;
      if (item.type === 'opening') {
        request.start = item;
      } else if (parts.push(item.bytes) && item.endsOpening && start) {
        const bytes = concatenate(parts.splice(0));
        const receivedUntil = item.clipEnd ?? 0;
        request.whole = {number, scene, start, bytes, receivedUntil};
      }
    }
    return true;
  }

  /**
   * @param {Cue} cue
   * @return {Opening | undefined} Its opening, if that is here whole.
   */
  find({story, scene = '', at, until, speed = 1, exact = true}) {
    const asWritten = at === undefined && until === undefined && speed === 1;
    return asWritten &&
      exact &&
      story === this.#feed.story?.name &&
      this.#feed.connected
      ? this.#requests.get(scene)?.whole
      : undefined;
  }

  /** At a jump, the node gives up those that it has not sent whole. */
  dropUnfinished() {
    for (const [scene, {whole}] of this.#requests) {
      if (!whole) this.#requests.delete(scene);
    }
  }

  clear() {
    this.#requests.clear();
  }
}
