// Puts a test's page behind a slow link, with no need for root:
//
//   const link = await SlowLink.start(test, {kbps: 500, roundTripMs: 40});
//   const page = await openPage(test, url, {proxy: link.proxy});
//
// It is a SOCKS5 proxy (RFC 1928) to loopback, so it carries WebSockets, and the
// connections to every node. It relays bytes and loses none; to measure, use the
// packet-level emulator in tools/bench/link.

import {once} from 'node:events';
import {connect, createServer} from 'node:net';
import {setTimeout as sleep} from 'node:timers/promises';

/** @import {AddressInfo, Socket} from 'node:net' */

const TICK_MS = 5;
const PIECE_BYTES = 1500;
// A connection is not read while this much of it is in the relay.
const WINDOW_BYTES = 256 * 1024;
const NO_AUTHENTICATION = Buffer.from([5, 0]);
const CONNECTED = Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]);

export class SlowLink {
  /** Towards the page, for all connections together. It may be changed. */
  kbps = Infinity;
  /** Changing it could reorder bytes, so it is set only by `start`. */
  roundTripMs = 0;
  /** What has been sent towards the page. */
  deliveredBytes = 0;
  /** For Playwright's option of that name. */
  proxy = {server: ''};
  /** @type {{bytes: number, send: () => void}[]} */
  #queue = [];
  #credit = 0;
  #downUntil = 0;
  /** @type {Set<Socket>} */
  #sockets = new Set();

  /**
   * It is stopped when the test ends.
   * @param {import('node:test').TestContext} test
   * @param {{kbps?: number, roundTripMs?: number}} [settings]
   */
  static async start(test, settings) {
    const link = Object.assign(new SlowLink(), settings);
    const server = createServer({allowHalfOpen: true}, (client) =>
      link.#accept(client).catch(() => client.destroy()),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const {port} = /** @type {AddressInfo} */ (server.address());
    link.proxy.server = `socks5://127.0.0.1:${port}`;
    let last = performance.now();
    const timer = setInterval(() => {
      const now = performance.now();
      link.#drain(now - last);
      last = now;
    }, TICK_MS);
    test.after(() => {
      clearInterval(timer);
      server.close();
      link.cut();
    });
    return link;
  }

  /**
   * Holds back everything towards the page. Neither end sees an error.
   * @param {number} ms
   * @return {Promise<void>} Settles when the link is back.
   */
  outage(ms) {
    this.#downUntil = performance.now() + ms;
    return sleep(ms, undefined, {ref: false});
  }

  /** Breaks every connection. New ones work. */
  cut() {
    for (const socket of this.#sockets) socket.destroy();
    this.#queue = [];
  }

  /** @param {Socket} socket */
  #track(socket) {
    this.#sockets.add(socket);
    socket
      .on('error', () => {})
      .on('close', () => this.#sockets.delete(socket));
    return socket.setNoDelay();
  }

  /** @param {Socket} client */
  async #accept(client) {
    await once(this.#track(client), 'data');
    client.write(NO_AUTHENTICATION);
    // Chromium gives the host as text, between a header and the port.
    const [request] = await once(client, 'data');
    const host = request.subarray(5, -2).toString();
    if (host !== '127.0.0.1' && host !== 'localhost')
      throw new Error('the link leads only to loopback');
    const port = request.readUInt16BE(request.length - 2);
    const server = this.#track(connect(port, '127.0.0.1'));
    await Promise.all([once(server, 'connect'), sleep(this.roundTripMs)]);
    client.write(CONNECTED);
    this.#relay(client, server, (_, send) => send());
    this.#relay(server, client, (bytes, send) =>
      this.#queue.push({bytes, send}),
    );
  }

  /**
   * @param {Socket} from
   * @param {Socket} to
   * @param {(bytes: number, send: () => void) => void} admit Calls `send` when
   *     the piece may start on its way.
   */
  #relay(from, to, admit) {
    let held = 0;
    /** @type {(bytes: number, arrive: () => void) => void} */
    const carry = (bytes, arrive) =>
      admit(bytes, () => setTimeout(arrive, this.roundTripMs / 2));
    from.on('data', (/** @type {Buffer} */ chunk) => {
      if ((held += chunk.length) >= WINDOW_BYTES) from.pause();
      for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
        const piece = chunk.subarray(at, at + PIECE_BYTES);
        carry(piece.length, () =>
          to.write(piece, () => {
            if ((held -= piece.length) < WINDOW_BYTES) from.resume();
          }),
        );
      }
    });
    from.on('end', () => carry(0, () => to.end()));
    from.on('error', () => carry(0, () => to.destroy()));
  }

  /** @param {number} ms Since the last call. */
  #drain(ms) {
    if (performance.now() < this.#downUntil) return;
    this.#credit += (ms * this.kbps) / 8;
    let sent = 0;
    for (const {bytes, send} of this.#queue) {
      if (bytes > this.#credit) break;
      this.#credit -= bytes;
      this.deliveredBytes += bytes;
      send();
      ++sent;
    }
    this.#queue.splice(0, sent);
    if (this.#queue.length === 0) this.#credit = 0;
  }
}
