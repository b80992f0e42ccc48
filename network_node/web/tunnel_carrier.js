// The connection under a tunnel: a WebSocket or, where none gets through, one
// streaming GET for what comes down and POSTs for what goes up.

// A WebSocket that has neither opened nor failed by then gets a rival.
const FALL_BACK_AFTER_MS = 2000;
// A node takes request bodies of up to 16 KiB.
export const MAX_POST_BYTES = 16000;

/**
 * @typedef {object} Carrier
 * @property {(line: string, tunnelId: string) => void} send Keeps the order.
 * @property {() => void} close
 *
 * @typedef {object} Listener
 * @property {(bytes: Uint8Array) => void} onBytes
 * @property {(error: unknown) => void} onClose
 */

/** The node has no tunnels, or a proxy does not pass their routes. */
export class NoTunnel extends Error {}

const encoder = new TextEncoder();

/** @param {string} text */
export function byteLength(text) {
  return encoder.encode(text).length;
}

/**
 * @param {string} url
 * @param {Listener} listener
 * @return {Carrier}
 */
function overWebSocket(url, {onBytes, onClose}) {
  const {href} = new URL(url, globalThis.document?.baseURI);
  const socket = new WebSocket(href.replace(/^http/, 'ws'));
  socket.binaryType = 'arraybuffer';
  socket.onmessage = ({data}) => onBytes(new Uint8Array(data));
  socket.onclose = () => onClose(new Error('the WebSocket has closed'));
  return {send: (line) => socket.send(line), close: () => socket.close()};
}

/**
 * @param {string} url
 * @param {Listener} listener
 * @return {Carrier}
 */
function overRequests(url, {onBytes, onClose}) {
  const closing = new AbortController();
  const {signal} = closing;
  /** @type {string[]} */
  const unsent = [];
  let posting = false;

  async function read() {
    const {status, body} = await fetch(url, {signal, cache: 'no-store'});
    if (status >= 400 && status < 500) throw new NoTunnel();
    if (status !== 200 || !body) throw new Error(`the tunnel got ${status}`);
    const chunks = body.getReader();
    for (let chunk; !(chunk = await chunks.read()).done;) onBytes(chunk.value);
    throw new Error('the tunnel has ended');
  }

  /** @param {string} tunnelId */
  async function post(tunnelId) {
    while (unsent.length > 0) {
      let bytes = 0;
      const over = unsent.findIndex(
        (line) => (bytes += byteLength(line)) > MAX_POST_BYTES,
      );
      const body = unsent.splice(0, over < 0 ? unsent.length : over).join('');
      const {status} = await fetch(`${url}/${tunnelId}`, {
        method: 'POST',
        body,
      });
      if (status !== 204) throw new Error(`the tunnel got ${status}`);
    }
    posting = false;
  }

  read().catch(onClose);
  return {
    send(line, tunnelId) {
      unsent.push(line);
      if (posting) return;
      // The frames of one task share a POST.
      posting = true;
      queueMicrotask(() => post(tunnelId).catch(onClose));
    },
    close() {
      unsent.length = 0;
      closing.abort();
    },
  };
}

/**
 * Connects by whichever carrier first brings bytes. Send only after that, and
 * no line of more than MAX_POST_BYTES.
 * @param {string} url
 * @param {Listener} listener It is not called after close().
 * @return {Carrier}
 */
export function connect(url, {onBytes, onClose}) {
  /** @type {Set<Carrier>} Only the winner is left once there is one. */
  const carriers = new Set();
  let mayFallBack = true;
  const timer = setTimeout(fallBack, FALL_BACK_AFTER_MS);

  /** @param {Carrier} [winner] */
  function closeAllBut(winner) {
    mayFallBack = false;
    clearTimeout(timer);
    for (const carrier of carriers) {
      if (carrier === winner) continue;
      carriers.delete(carrier);
      carrier.close();
    }
  }

  /** @param {typeof overRequests} open */
  function start(open) {
    const carrier = open(url, {
      onBytes(bytes) {
        if (!carriers.has(carrier)) return;
        closeAllBut(carrier);
        onBytes(bytes);
      },
      onClose(error) {
        if (!carriers.delete(carrier)) return;
        carrier.close();
        fallBack();
        if (carriers.size === 0 || error instanceof NoTunnel) onClose(error);
      },
    });
    carriers.add(carrier);
  }

  function fallBack() {
    if (!mayFallBack) return;
    mayFallBack = false;
    clearTimeout(timer);
    start(overRequests);
  }

  try {
    start(overWebSocket);
  } catch {
    // Node.js 20 has no WebSocket, and a page's policy may forbid one.
    fallBack();
  }
  return {
    send: (line, tunnelId) => [...carriers][0]?.send(line, tunnelId),
    close: () => closeAllBut(),
  };
}
