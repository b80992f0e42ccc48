// Cuts a stream's media into events, initialisation segments and fragments.

/**
 * @typedef {object} Start Where media begins, in its clip and in the stream.
 * @property {string} clip
 * @property {string} [version]
 * @property {number} clip_time
 * @property {number} clip_duration
 * @property {number} [until]
 * @property {number} starts_at
 * @property {number} speed
 * @property {number} [height]
 * @property {number} [audio_track]
 * @property {boolean} [adaptive]
 * @property {?string} mime_type
 * @property {Record<string, number | boolean | string>} [variables]
 *
 * @typedef {Start & {type: 'start', cause: 'open'|'jump'|'queue', tag: ?string,
 *     scene: ?string}} StartEvent
 * @typedef {Start & {type: 'opening', opening: number}} OpeningEvent
 *
 * @typedef {object} Media Only an adaptive stream's has the optional fields.
 * @property {'media'} type
 * @property {Uint8Array<ArrayBuffer>} bytes
 * @property {number} [clipEnd] How far into the clip it reaches.
 * @property {number} [opening] The opening that it belongs to, or 0.
 * @property {boolean} [endsOpening]
 *
 * @typedef {StartEvent | OpeningEvent | Media | (Start & {type: 'rendition'}) |
 *     {type: 'idle'} | {type: 'tick'} | {type: 'end', error: string} |
 *     {type: 'move', at: number}} StreamItem
 */

const BOX_HEADER_BYTES = 8;
// A slice's header and its flags; see docs/reference/http.md.
const SLICE_HEADER_BYTES = 24;
const FIRST = 1;
const LAST = 2;
const ENDS_OPENING = 4;
const decoder = new TextDecoder();

/** @param {Uint8Array[]} parts */
export function concatenate(parts) {
  const whole = new Uint8Array(parts.reduce((n, {length}) => n + length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export class StreamParser {
  /** @type {Uint8Array[]} The bytes after the last whole box. */
  #unparsed = [];
  #missingBytes = BOX_HEADER_BYTES;
  /** @type {Uint8Array[]} The boxes or slices of the unfinished fragment. */
  #parts = [];
  /** The sum of the slices so far, and when the last came. */
  sliceBytes = 0;
  lastSliceAt = 0;

  /**
   * @param {Uint8Array} chunk
   * @return {Generator<StreamItem>}
   */
  *push(chunk) {
    this.#unparsed.push(chunk);
    this.#missingBytes -= chunk.length;
    if (this.#missingBytes > 0) return;
    let bytes = this.#unparsed.length > 1 ? concatenate(this.#unparsed) : chunk;
    for (;;) {
      const size =
        bytes.length < BOX_HEADER_BYTES
          ? BOX_HEADER_BYTES
          : new DataView(bytes.buffer, bytes.byteOffset).getUint32(0);
      if (size < BOX_HEADER_BYTES) throw new Error('the stream is not MP4');
      this.#missingBytes = size - bytes.length;
      if (this.#missingBytes > 0) break;
      const item = this.#parse(bytes.subarray(0, size));
      if (item) yield item;
      bytes = bytes.subarray(size);
    }
    this.#unparsed = bytes.length > 0 ? [bytes] : [];
  }

  /**
   * @param {Uint8Array} box
   * @return {StreamItem | undefined}
   */
  #parse(box) {
    const type = decoder.decode(box.subarray(4, BOX_HEADER_BYTES));
    if (type === 'sgev') {
      return JSON.parse(decoder.decode(box.subarray(BOX_HEADER_BYTES)));
    }
    if (type === 'sgsl') return this.#parseSlice(box);
    this.#parts.push(box);
    if (type !== 'moov' && type !== 'mdat') return undefined;
    return {type: 'media', bytes: concatenate(this.#parts.splice(0))};
  }

  /**
   * @param {Uint8Array} box
   * @return {Media | undefined}
   */
  #parseSlice(box) {
    const header = new DataView(box.buffer, box.byteOffset, SLICE_HEADER_BYTES);
    const flags = header.getUint32(8);
    this.sliceBytes += box.length - SLICE_HEADER_BYTES;
    this.lastSliceAt = performance.now();
    // The node has given up any fragment that is unfinished.
    if (flags & FIRST) this.#parts = [];
    this.#parts.push(box.subarray(SLICE_HEADER_BYTES));
    if (!(flags & LAST)) return undefined;
    return {
      type: 'media',
      bytes: concatenate(this.#parts.splice(0)),
      opening: header.getUint32(12),
      clipEnd: Number(header.getBigUint64(16)) / 1e6,
      endsOpening: Boolean(flags & ENDS_OPENING),
    };
  }
}
