// Sends requests to a cluster's network nodes, and fails over between them.

import {Tunnel} from './tunnel.js';

export const TIMEOUT_MS = 5000;
// Behind a load balancer, the same URL may lead to another node next time.
const TRIES_WHILE_LEAVING = 3;

/** An HTTP error from a node, as opposed to a failure to reach it. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} reason
   */
  constructor(status, reason) {
    super(reason);
    this.name = 'Refusal';
    this.status = status;
    /** Whether a valid signed link or token is missing. */
    this.forbidden = status === 401 || status === 403;
    /** Whether the node is shutting down, so that another may succeed. */
    this.leaving = status === 503 && reason.includes('is shutting down');
  }
}

/**
 * Throws unless the response is a success: a Refusal if the node has refused,
 * and another error if a proxy has answered in its place.
 * @param {Response} response
 */
async function requireOk(response) {
  if (response.ok) return;
  const {status} = response;
  const reason = (await response.json().catch(() => null))?.error;
  if (typeof reason !== 'string' || status === 502 || status === 504) {
    throw new Error(`the node was not reached: HTTP status ${status}`);
  }
  throw new Refusal(status, reason);
}

/**
 * @param {string} url
 * @return {string[]} Its node and its target, if it is under /v1/streams.
 */
function splitStreamUrl(url) {
  return url.match(/^([^?]*)(\/v1\/streams(?:[/?].*)?)$/)?.slice(1) ?? [];
}

/** @param {string} url Spelt so that one node's URLs compare as equal. */
function canonical(url) {
  const {href} = new URL(`${url}/`, globalThis.document?.baseURI);
  return href.replace(/\/\/localhost(?=[:/])/, '//127.0.0.1');
}

/** @param {unknown} error */
export function explain(error) {
  return error instanceof Refusal ? error.message : 'no network node answers';
}

/** Stays with one network node until that fails, and then takes the next. */
export class Nodes {
  /** @type {string[]} The nodes' URLs, with the one in use first. */
  #urls;
  #given;
  /** Signed links, with spaces between them. Every request carries them. */
  link = '';
  /** An operator's or a monitor's token. */
  token = '';

  /** @param {string} url The URL of any one node. */
  constructor(url) {
    this.#given = url.replace(/\/$/, '');
    this.#urls = [this.#given];
  }

  get current() {
    return this.#urls[0];
  }

  /**
   * @param {string} url
   * @return {string} The same, with the signed links.
   */
  signed(url) {
    const query = (this.link.match(/\S+/g) ?? [])
      .map((link) => `link=${encodeURIComponent(link)}`)
      .join('&');
    return query ? `${url}${url.includes('?') ? '&' : '?'}${query}` : url;
  }

  /**
   * @param {string} clip
   * @param {string} file
   */
  urlOf(clip, file) {
    return this.signed(
      `${this.current}/clips/${encodeURIComponent(clip)}/${file}`,
    );
  }

  /**
   * Throws a Refusal, or any other error if the node cannot be reached.
   * Requests under /v1/streams go through the page's tunnel to the node.
   * @param {string} url
   * @param {RequestInit} options
   */
  async fetch(url, options) {
    /** @type {Record<string, string>} */
    const headers = this.token
      ? {Authorization: `Bearer ${encodeURIComponent(this.token)}`}
      : {};
    const [node, target] = splitStreamUrl(this.signed(url));
    const tunnel = target
      ? (Tunnel.find(node, target) ?? new Tunnel(node))
      : null;
    const response = await (tunnel?.fetch(target, {...options, headers}) ??
      fetch(this.signed(url), {...options, headers}));
    await requireOk(response).catch((error) => {
      if (error.leaving) tunnel?.retire();
      throw error;
    });
    return response;
  }

  /**
   * Whether requests arrive in the order in which they are made, so that one
   * need not wait for the answer to the last.
   * @param {string} url A node's, or one under its /v1/streams.
   */
  ordered(url) {
    const [node = url, target = ''] = splitStreamUrl(url);
    return Tunnel.find(node, target)?.ordered ?? false;
  }

  /**
   * Fails as fetch() does.
   * @param {string} method
   * @param {string} url
   * @param {object} [body] Sent as plain text, which needs no CORS preflight.
   * @param {number} timeoutMs
   * @return {Promise<any>} The JSON of the answer, if it has any.
   */
  async request(method, url, body, timeoutMs = TIMEOUT_MS) {
    const response = await this.fetch(url, {
      method,
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(timeoutMs),
    });
    return response.status === 204 ? undefined : response.json();
  }

  /**
   * An image cannot send a token, so with one the poster is fetched for it.
   * @param {string} clip
   * @return {Promise<string>} A URL for an image.
   */
  async poster(clip) {
    if (!this.token) return this.urlOf(clip, 'poster.jpg');
    const url = `${this.current}/clips/${encodeURIComponent(clip)}/poster.jpg`;
    return URL.createObjectURL(await (await this.fetch(url, {})).blob());
  }

  /**
   * Learns the other nodes' URLs from the current node. If the URL that was
   * given is not among them, it is a proxy's, and they may be out of reach.
   */
  async discover() {
    /** @type {{nodes: string[]}} */
    const {nodes} = await this.request('GET', `${this.current}/v1/nodes`);
    if (!nodes.map(canonical).includes(canonical(this.#given))) return;
    this.#urls = [...new Set([...this.#urls, ...nodes])];
  }

  /** Opens the tunnel now, so that the first request need not wait for it. */
  connect() {
    if (!Tunnel.find(this.current, '')) new Tunnel(this.current);
  }

  /** Whether any node can be reached, which shows that the link works. */
  anyAnswers() {
    const asked = this.#urls.map((url) =>
      fetch(`${url}/healthz`, {
        mode: 'no-cors',
        cache: 'no-store',
        signal: AbortSignal.timeout(TIMEOUT_MS),
      }),
    );
    return Promise.any(asked).then(Boolean, () => false);
  }

  /**
   * Tries the node last from now on, and over a new tunnel if its own is silent.
   * @param {string} url A node that has failed.
   */
  avoid(url) {
    Tunnel.dropSilent(url);
    this.#urls = [...this.#urls.filter((other) => other !== url), url];
  }

  /**
   * Tries each node in turn until one answers.
   * @template T
   * @param {(url: string) => Promise<T>} action
   * @return {Promise<T>}
   */
  async attempt(action) {
    for (let tries = 1; ; ++tries) {
      const url = this.current;
      try {
        return await action(url);
      } catch (error) {
        if (error instanceof Refusal && !error.leaving) throw error;
        this.avoid(url);
        const least = error instanceof Refusal ? TRIES_WHILE_LEAVING : 1;
        if (tries >= Math.max(least, this.#urls.length)) throw error;
      }
    }
  }

  /**
   * @param {string} path
   * @return {Promise<any>}
   */
  get(path) {
    return this.attempt((url) => this.request('GET', url + path));
  }
}
