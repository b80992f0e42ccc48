// Opens, reads and controls one stream on a network node, over the HTTP API.

import {StreamParser} from './stream_parser.js';

/** @import {Nodes} from './nodes.js' */
/** @import {StreamItem} from './stream_parser.js' */

/**
 * @typedef {object} PlayerState What the node is told in each report.
 * @property {number} buffered Seconds received and not yet played.
 * @property {boolean} playing
 * @property {number} height Of the picture in device pixels, or 0.
 */

// A full cluster may hold a jump back, and a mobile link may stand still.
const COMMAND_TIMEOUT_MS = 60000;
const REPORT_EVERY_MS = 25;
const MAX_UNANSWERED_REPORTS = 16;
// A node of an earlier release refuses these by name. Each list came with one
// release, so a node that lacks a field lacks its list and those after it.
const LATER_FIELDS = [
  ['version'],
  ['adaptive', 'chromium', 'exact', 'height', 'audio'],
];

/**
 * @param {Set<string>} fields
 * @param {object} body
 */
function without(fields, body) {
  return Object.fromEntries(
    Object.entries(body).filter(([field]) => !fields.has(field)),
  );
}

export class Stream {
  #nodes;
  #url;
  #unknownFields;
  #reading = new AbortController();
  /** @type {Promise<unknown>} */
  #lastCommand = Promise.resolve();
  #parser = new StreamParser();
  /** @type {() => PlayerState} */
  #describe = () => ({buffered: 0, playing: false, height: 0});
  #reportedAt = -Infinity;
  #reportWanted = false;
  #unansweredReports = 0;
  /** When it last received anything, on the clock of performance.now(). */
  lastDataAt = performance.now();

  /**
   * @param {Nodes} nodes
   * @param {string} node
   * @param {object} cue
   */
  static async open(nodes, node, cue) {
    const body = {
      ...cue,
      keep_open: true,
      events: true,
      browser: true,
      adaptive: true,
      chromium: /Chrome\//.test(globalThis.navigator?.userAgent ?? ''),
    };
    for (const unknown = new Set(); ;) {
      try {
        const url = `${node}/v1/streams`;
        const opened = await nodes.request('POST', url, without(unknown, body));
        return new Stream(nodes, node, opened, unknown);
      } catch (error) {
        const field = /unknown field "(\w+)"/.exec(String(error))?.[1] ?? '';
        const first = LATER_FIELDS.findIndex((some) => some.includes(field));
        if (first < 0 || unknown.has(field)) throw error;
        for (const later of LATER_FIELDS.slice(first).flat())
          unknown.add(later);
      }
    }
  }

  /**
   * @param {Nodes} nodes
   * @param {string} node
   * @param {{id: string, adaptive?: boolean}} opened
   * @param {Set<string>} unknownFields
   */
  constructor(nodes, node, {id, adaptive}, unknownFields) {
    this.#nodes = nodes;
    this.node = node;
    this.#url = `${node}/v1/streams/${id}`;
    this.#unknownFields = unknownFields;
    /** Whether the node fills the buffer deeply, and needs reports. */
    this.adaptive = adaptive ?? false;
  }

  /**
   * Settles when the media ends or breaks off, or the stream is closed.
   * @param {(item: StreamItem) => void} onItem
   * @param {() => PlayerState} describe
   */
  async read(onItem, describe) {
    this.#describe = describe;
    const {signal} = this.#reading;
    const response = await this.#nodes.fetch(`${this.#url}/media`, {
      signal,
      cache: 'no-store',
    });
    const chunks = /** @type {ReadableStream} */ (response.body).getReader();
    const parser = this.#parser;
    for (let chunk; !(chunk = await chunks.read()).done && !signal.aborted;) {
      this.lastDataAt = performance.now();
      const before = parser.sliceBytes;
      for (const item of parser.push(chunk.value)) onItem(item);
      if (parser.sliceBytes > before) this.report();
    }
  }

  /** Acknowledges what has arrived, and states where the player is. */
  report() {
    if (!this.adaptive || this.#reportWanted) return;
    this.#reportWanted = true;
    this.#reportSoon();
  }

  /**
   * Commands keep their order. One that has to wait for another's answer is
   * sent only if it is still wanted then.
   * @param {'jump'|'queue'|'prefetch'|'pause'|'resume'} verb
   * @param {object} [body]
   * @param {() => boolean} stillWanted
   */
  async send(verb, body, stillWanted = () => true) {
    const url = `${this.#url}/${verb}`;
    const known = body && without(this.#unknownFields, body);
    const request = () =>
      stillWanted() &&
      this.#nodes.request('POST', url, known, COMMAND_TIMEOUT_MS);
    const sent = this.#nodes.ordered(url)
      ? Promise.resolve(request())
      : this.#lastCommand.then(request);
    this.#lastCommand = sent.catch(() => {});
    const {signal} = this.#reading;
    await new Promise((resolve, reject) => {
      const abort = () => reject(new Error('the stream has been closed'));
      signal.addEventListener('abort', abort);
      sent
        .then(resolve, reject)
        .finally(() => signal.removeEventListener('abort', abort));
    });
  }

  /** Aborts the media response, which makes the node end the stream. */
  close() {
    this.#reading.abort();
  }

  /** Ends a stream whose media was never read. */
  discard() {
    this.#nodes.request('DELETE', this.#url).catch(() => {});
  }

  #reportSoon() {
    if (this.#reading.signal.aborted) return;
    const now = performance.now();
    const wait =
      this.#unansweredReports < MAX_UNANSWERED_REPORTS
        ? this.#reportedAt + REPORT_EVERY_MS - now
        : REPORT_EVERY_MS;
    if (wait > 0) return void setTimeout(() => this.#reportSoon(), wait);
    this.#reportWanted = false;
    this.#reportedAt = now;
    ++this.#unansweredReports;
    const report = {
      ...this.#describe(),
      received: this.#parser.sliceBytes,
      received_at: this.#parser.lastSliceAt / 1000,
    };
    // A lost report is sent again, since the node may be waiting for it.
    this.#nodes
      .request('POST', `${this.#url}/report`, report, COMMAND_TIMEOUT_MS)
      .catch(() => setTimeout(() => this.report(), 1000))
      .finally(() => --this.#unansweredReports);
  }
}
