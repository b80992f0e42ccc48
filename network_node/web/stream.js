// Opens, reads and controls one stream on a network node, over the HTTP API.

/** @import {Nodes} from './nodes.js' */

// A full cluster holds a jump back for up to 10 s.
const JUMP_TIMEOUT_MS = 15000;

/**
 * @typedef {object} StartEvent
 * @property {'start'} type
 * @property {'open'|'jump'|'queue'} cause
 * @property {?string} tag
 * @property {string} clip
 * @property {string} [version]
 * @property {?string} scene
 * @property {number} clip_time
 * @property {number} clip_duration
 * @property {number} starts_at
 * @property {number} speed
 * @property {?string} mime_type
 *
 * @typedef {StartEvent | {type: 'idle'} | {type: 'end', error: string} |
 *     {type: 'move', at: number, until?: number} |
 *     {type: 'media', bytes: Uint8Array<ArrayBuffer>}} StreamItem
 */

const BOX_HEADER_BYTES = 8;
const decoder = new TextDecoder();

/** Cuts an MP4 into events, initialisation segments and whole fragments. */
export class StreamParser {
  #buffer = new Uint8Array(1 << 18);
  #filled = 0;
  /** Where the first box that is not yet whole begins. */
  #box = 0;

  /**
   * @param {Uint8Array} chunk
   * @return {Generator<StreamItem>}
   */
  *push(chunk) {
    this.#store(chunk);
    while (this.#filled - this.#box >= BOX_HEADER_BYTES) {
      const size = new DataView(this.#buffer.buffer).getUint32(this.#box);
      if (size < BOX_HEADER_BYTES) throw new Error('the stream is not MP4');
      if (this.#box + size > this.#filled) return;
      const type = decoder.decode(
        this.#buffer.subarray(this.#box + 4, this.#box + BOX_HEADER_BYTES),
      );
      this.#box += size;
      if (type === 'sgev') {
        yield JSON.parse(
          decoder.decode(this.#consume().slice(BOX_HEADER_BYTES)),
        );
      } else if (type === 'moov' || type === 'mdat') {
        yield {type: 'media', bytes: this.#consume()};
      }
    }
  }

  /** @param {Uint8Array} chunk */
  #store(chunk) {
    const needed = this.#filled + chunk.length;
    if (needed > this.#buffer.length) {
      const larger = new Uint8Array(2 * needed);
      larger.set(this.#buffer);
      this.#buffer = larger;
    }
    this.#buffer.set(chunk, this.#filled);
    this.#filled = needed;
  }

  #consume() {
    const whole = this.#buffer.slice(0, this.#box);
    this.#buffer.copyWithin(0, this.#box, this.#filled);
    this.#filled -= this.#box;
    this.#box = 0;
    return whole;
  }
}

export class Stream {
  #nodes;
  #url;
  #reading = new AbortController();
  /** @type {Promise<unknown>} */
  #lastCommand = Promise.resolve();

  /**
   * @param {Nodes} nodes
   * @param {string} node
   * @param {object} options
   */
  static async open(nodes, node, options) {
    const {id} = await nodes.request('POST', `${node}/v1/streams`, {
      ...options,
      keep_open: true,
      events: true,
      browser: true,
    });
    return new Stream(nodes, node, id);
  }

  /**
   * @param {Nodes} nodes
   * @param {string} node
   * @param {string} id
   */
  constructor(nodes, node, id) {
    this.#nodes = nodes;
    this.node = node;
    this.#url = `${node}/v1/streams/${id}`;
  }

  /**
   * Settles when the media ends or breaks off, or the stream is closed.
   * @param {(item: StreamItem) => void} onItem
   */
  async read(onItem) {
    const {signal} = this.#reading;
    const response = await this.#nodes.fetch(`${this.#url}/media`, {
      signal,
      cache: 'no-store',
    });
    const chunks = /** @type {ReadableStream} */ (response.body).getReader();
    const parser = new StreamParser();
    for (let chunk; !(chunk = await chunks.read()).done && !signal.aborted;) {
      for (const item of parser.push(chunk.value)) onItem(item);
    }
  }

  /**
   * Commands go one at a time, since two in flight could change places.
   * @param {'jump'|'queue'|'pause'|'resume'} verb
   * @param {object} [body]
   * @param {() => boolean} stillWanted Checked just before it is sent.
   */
  async send(verb, body, stillWanted = () => true) {
    const timeoutMs = verb === 'jump' ? JUMP_TIMEOUT_MS : undefined;
    const sent = this.#lastCommand.then(
      () =>
        stillWanted() &&
        this.#nodes.request('POST', `${this.#url}/${verb}`, body, timeoutMs),
    );
    this.#lastCommand = sent.catch(() => {});
    await sent;
  }

  /** Aborts the media response, which makes the node end the stream. */
  close() {
    this.#reading.abort();
  }

  /** Ends a stream whose media was never read. */
  discard() {
    this.#nodes.request('DELETE', this.#url).catch(() => {});
  }
}
