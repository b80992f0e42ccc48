// Carries the stream requests of all of a page's players to a node over one
// connection. docs/reference/http.md gives the wire format.

import {
  byteLength,
  connect,
  MAX_POST_BYTES,
  NoTunnel,
} from './tunnel_carrier.js';

const [KEEP_ALIVE, HEAD, BODY, END, ABORT] = [0, 1, 2, 3, 4];
const HEADER_BYTES = 9;
const CLOSE_UNUSED_AFTER_MS = 30000;
const SILENT_AFTER_MS = 2000;
// A response that is not read cannot be held back without holding up the rest.
const MAX_UNREAD_BYTES = 64 << 20;

const decoder = new TextDecoder();

/**
 * @typedef {object} Exchange A request whose response is not yet whole.
 * @property {string} target
 * @property {string} line Its frame.
 * @property {(response: Response | Promise<Response>) => void} resolve
 * @property {(error: unknown) => void} reject
 * @property {() => Promise<Response>} sendPlainly
 * @property {() => void} ignoreSignal
 * @property {ReadableStreamDefaultController<Uint8Array>} [body]
 */

/** Cuts bytes into frames. A body is passed on as it comes, uncopied. */
export class FrameParser {
  /** @type {Uint8Array} The start of a frame that is not yet whole. */
  #held = new Uint8Array();
  #bodyId = 0;
  #bodyLeft = 0;

  /**
   * @param {Uint8Array} bytes
   * @return {Generator<{kind: number, id: number, payload: Uint8Array}>}
   */
  *push(bytes) {
    if (this.#held.length > 0) {
      const joined = new Uint8Array(this.#held.length + bytes.length);
      joined.set(this.#held);
      joined.set(bytes, this.#held.length);
      bytes = joined;
    }
    while (bytes.length >= (this.#bodyLeft > 0 ? 1 : HEADER_BYTES)) {
      if (this.#bodyLeft > 0) {
        const payload = bytes.subarray(0, this.#bodyLeft);
        this.#bodyLeft -= payload.length;
        bytes = bytes.subarray(payload.length);
        yield {kind: BODY, id: this.#bodyId, payload};
        continue;
      }
      const header = new DataView(bytes.buffer, bytes.byteOffset);
      const [kind, id] = [header.getUint8(0), header.getUint32(1)];
      const end = HEADER_BYTES + header.getUint32(5);
      if (kind > ABORT) throw new Error('the answer is not a tunnel');
      if (kind === BODY) {
        [this.#bodyId, this.#bodyLeft] = [id, end - HEADER_BYTES];
        bytes = bytes.subarray(HEADER_BYTES);
        continue;
      }
      if (bytes.length < end) break;
      yield {kind, id, payload: bytes.subarray(HEADER_BYTES, end)};
      bytes = bytes.subarray(end);
    }
    this.#held = bytes;
  }
}

/** @param {string} target */
function streamOf(target) {
  return target.match(/^\/v1\/streams\/(\w+)/)?.[1];
}

export class Tunnel {
  /** @type {Set<Tunnel>} */
  static #all = new Set();

  #node;
  #carrier;
  #parser = new FrameParser();
  /** The node gives it in the first frame. Requests wait until then. */
  #id = '';
  /** Whether the node has no tunnels, so that requests go by themselves. */
  #plain = false;
  #retired = false;
  /** @type {Map<number, Exchange>} */
  #exchanges = new Map();
  #requests = 0;
  #heardAt = performance.now();
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #unused;

  /**
   * Returns the tunnel that a request would take, if there is one yet.
   * @param {string} node
   * @param {string} target
   */
  static find(node, target) {
    const tunnels = [...Tunnel.#all].filter((one) => one.#node === node);
    return (
      tunnels.find((one) => one.#retired && one.#carries(streamOf(target))) ??
      tunnels.find((one) => !one.#retired)
    );
  }

  /** @param {string} node Its silent tunnels are closed. */
  static dropSilent(node) {
    for (const tunnel of Tunnel.#all) {
      const silent = performance.now() - tunnel.#heardAt >= SILENT_AFTER_MS;
      if (tunnel.#node === node && silent) {
        tunnel.#close(new Error('the node is silent'));
      }
    }
  }

  /** @param {string} node The node's base URL. */
  constructor(node) {
    this.#node = node;
    this.#carrier = connect(`${node}/v1/tunnel`, {
      onBytes: (bytes) => this.#receive(bytes),
      onClose: (error) =>
        error instanceof NoTunnel ? this.#goPlain() : this.#close(error),
    });
    Tunnel.#all.add(this);
    this.#closeIfUnused();
  }

  /** Whether requests reach the node in the order in which they are made. */
  get ordered() {
    return this.#id !== '';
  }

  /**
   * As the global fetch(), for a body of text and no header but Authorization.
   * @param {string} target The path and query.
   * @param {RequestInit & {headers: Record<string, string>}} options
   * @return {Promise<Response>}
   */
  async fetch(target, options) {
    const {method = 'GET', headers, body, signal} = options;
    signal?.throwIfAborted();
    const id = ++this.#requests;
    const line = `${JSON.stringify({
      id,
      method,
      target,
      authorization: headers.Authorization,
      body: body ?? undefined,
    })}\n`;
    const sendPlainly = () => fetch(this.#node + target, options);
    if (this.#plain || byteLength(line) > MAX_POST_BYTES) return sendPlainly();

    return new Promise((resolve, reject) => {
      const abort = () => this.#cancel(id, signal?.reason);
      signal?.addEventListener('abort', abort);
      this.#exchanges.set(id, {
        target,
        line,
        resolve,
        reject,
        sendPlainly,
        ignoreSignal: () => signal?.removeEventListener('abort', abort),
      });
      clearTimeout(this.#unused);
      this.#send(line);
    });
  }

  /** Keeps it only for the streams that it carries. Others get a new one. */
  retire() {
    this.#retired = true;
    this.#closeIfUnused();
  }

  /** @param {string} [stream] */
  #carries(stream) {
    return (
      stream !== undefined &&
      [...this.#exchanges.values()].some(
        ({target}) => streamOf(target) === stream,
      )
    );
  }

  /** @param {string} line */
  #send(line) {
    if (this.#id) this.#carrier.send(line, this.#id);
  }

  /** @param {Uint8Array} bytes */
  #receive(bytes) {
    this.#heardAt = performance.now();
    try {
      for (const {kind, id, payload} of this.#parser.push(bytes)) {
        if (kind === KEEP_ALIVE) this.#onKeepAlive(payload);
        else if (kind === HEAD) this.#onHead(id, payload);
        else if (kind === BODY) this.#onBody(id, payload);
        else if (kind === END) this.#remove(id)?.body?.close();
        else this.#fail(id, new Error('the response broke off'));
      }
    } catch (error) {
      this.#close(error);
    }
  }

  /** @param {Uint8Array} payload */
  #onKeepAlive(payload) {
    // The answer needs no timer, which a hidden page would run late.
    if (this.#id) return this.#send('\n');
    this.#id = decoder.decode(payload);
    for (const {line} of this.#exchanges.values()) this.#send(line);
  }

  /**
   * @param {number} id
   * @param {Uint8Array} payload
   */
  #onHead(id, payload) {
    const exchange = this.#exchanges.get(id);
    if (!exchange) return;
    const head = JSON.parse(decoder.decode(payload));
    const body = [204, 304].includes(head.status)
      ? null
      : new ReadableStream(
          {
            start: (controller) => void (exchange.body = controller),
            cancel: (reason) => this.#cancel(id, reason),
          },
          new ByteLengthQueuingStrategy({highWaterMark: MAX_UNREAD_BYTES}),
        );
    exchange.resolve(new Response(body, head));
  }

  /**
   * @param {number} id
   * @param {Uint8Array} payload
   */
  #onBody(id, payload) {
    const body = this.#exchanges.get(id)?.body;
    body?.enqueue(payload);
    if ((body?.desiredSize ?? 0) < 0) {
      this.#cancel(id, new Error('the response is not being read'));
    }
  }

  /**
   * @param {number} id
   * @param {unknown} reason
   */
  #cancel(id, reason) {
    this.#send(`${JSON.stringify({id, cancel: true})}\n`);
    this.#fail(id, reason);
  }

  /**
   * @param {number} id
   * @param {unknown} error
   */
  #fail(id, error) {
    const exchange = this.#remove(id);
    exchange?.reject(error);
    exchange?.body?.error(error);
  }

  /** @param {number} id */
  #remove(id) {
    const exchange = this.#exchanges.get(id);
    if (!exchange) return undefined;
    this.#exchanges.delete(id);
    exchange.ignoreSignal();
    this.#closeIfUnused();
    return exchange;
  }

  #closeIfUnused() {
    if (this.#exchanges.size > 0) return;
    clearTimeout(this.#unused);
    this.#unused = setTimeout(
      () => this.#close(new Error('the tunnel is unused')),
      this.#retired ? 0 : CLOSE_UNUSED_AFTER_MS,
    );
  }

  /** The node is asked again when this closes, in case it has been upgraded. */
  #goPlain() {
    this.#plain = true;
    this.#carrier.close();
    for (const [id, {resolve, sendPlainly}] of this.#exchanges) {
      this.#remove(id);
      resolve(sendPlainly());
    }
  }

  /** @param {unknown} error */
  #close(error) {
    Tunnel.#all.delete(this);
    this.#carrier.close();
    for (const id of this.#exchanges.keys()) this.#fail(id, error);
    clearTimeout(this.#unused);
  }
}
