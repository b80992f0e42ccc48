// An adaptive viewer without a browser. It drives the player's own Stream, and
// models the buffer that a video element would have.

import {setTimeout as sleep} from 'node:timers/promises';
import {Nodes} from '../../../network_node/web/nodes.js';
import {Stream} from '../../../network_node/web/stream.js';

/** @import {Cue} from '../../../network_node/web/feed.js' */
/** @import {StreamItem} from '../../../network_node/web/stream_parser.js' */

// A longer wait between two frames is a stall.
const STALL_SECONDS = 0.25;

/** Hands on a stream's media no faster than a link of that rate would. */
class ThrottledNodes extends Nodes {
  bytesPerSecond = Infinity;

  /**
   * @override
   * @param {string} url
   * @param {RequestInit} options
   */
  async fetch(url, options) {
    const response = await super.fetch(url, options);
    if (!url.endsWith('/media')) return response;
    let freeAt = 0;
    const link = new TransformStream({
      transform: async (chunk, controller) => {
        const now = performance.now();
        // A timer that fires late must not lower the rate.
        freeAt = Math.max(freeAt, now - 5);
        freeAt += (1000 * chunk.length) / this.bytesPerSecond;
        if (freeAt > now + 1) await sleep(freeAt - now);
        controller.enqueue(chunk);
      },
    });
    return new Response(response.body?.pipeThrough(link));
  }
}

export class HeadlessViewer {
  /** @type {Stream | undefined} */
  stream;
  stalls = 0;
  /** Seconds of video received, by the height of their rendition. */
  secondsAt = new Map();
  /** @type {?string} Why the stream ended, if it did. */
  error = null;
  deepestSeconds = 0;
  #nodes;
  #height = 0;
  #receivedUntil = 0;
  #buffered = 0;
  #bufferedAt = 0;
  #started = false;

  /**
   * @param {string} url Of a network node.
   * @param {number} bytesPerSecond Of its link.
   */
  constructor(url, bytesPerSecond = Infinity) {
    this.#nodes = new ThrottledNodes(url);
    this.#nodes.bytesPerSecond = bytesPerSecond;
  }

  /** @param {Cue & {height?: number}} cue */
  async open(cue) {
    this.stream = await Stream.open(this.#nodes, this.#nodes.current, cue);
    this.stream
      .read(
        (item) => this.#onItem(item),
        () => this.describe(),
      )
      .catch(() => {});
  }

  /** @param {Cue} cue */
  jump(cue) {
    return this.stream?.send('jump', cue);
  }

  close() {
    this.#play();
    this.stream?.close();
  }

  describe() {
    const played = (performance.now() - this.#bufferedAt) / 1000;
    const buffered = Math.max(0, this.#buffered - played);
    return {buffered, playing: this.#started, height: 0};
  }

  /** Plays the buffer up to now. */
  #play() {
    const now = performance.now();
    const left = this.#buffered - (now - this.#bufferedAt) / 1000;
    if (this.#started && left < -STALL_SECONDS) ++this.stalls;
    this.#buffered = Math.max(0, left);
    this.#bufferedAt = now;
  }

  /** @param {StreamItem} item */
  #onItem(item) {
    if (item.type === 'end') this.error = item.error;
    if (item.type === 'start' || item.type === 'rendition') {
      this.#height = item.height ?? 0;
      this.#receivedUntil = item.clip_time;
    }
    if (
      (item.type === 'start' && item.cause !== 'queue') ||
      item.type === 'idle'
    ) {
      this.#play();
      this.#started = false;
      this.#buffered = 0;
    }
    if (item.type !== 'media' || item.opening) return;
    const seconds = (item.clipEnd ?? 0) - this.#receivedUntil;
    if (seconds <= 0) return;
    this.#play();
    this.#started = true;
    this.#receivedUntil += seconds;
    this.#buffered += seconds;
    this.deepestSeconds = Math.max(this.deepestSeconds, this.#buffered);
    const before = this.secondsAt.get(this.#height) ?? 0;
    this.secondsAt.set(this.#height, before + seconds);
  }
}
