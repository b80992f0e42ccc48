// Sends requests to a cluster's network nodes, and fails over between them.

export const TIMEOUT_MS = 5000;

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
 * Throws a Refusal unless the response is a success.
 * @param {Response} response
 */
async function requireOk(response) {
  if (response.ok) return;
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.error ?? response.statusText);
}

/** @param {unknown} error */
export function explain(error) {
  return error instanceof Refusal ? error.message : 'no network node answers';
}

/** Stays with one network node until that fails, and then takes the next. */
export class Nodes {
  /** @type {string[]} The nodes' URLs, with the one in use first. */
  #urls;
  /** Signed links, with spaces between them. Every request carries them. */
  link = '';
  /** An operator's or a monitor's token. */
  token = '';

  /** @param {string} url The URL of any one node. */
  constructor(url) {
    this.#urls = [url.replace(/\/$/, '')];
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
   * @param {string} url
   * @param {RequestInit} options
   */
  async fetch(url, options) {
    /** @type {HeadersInit} */
    const headers = this.token
      ? {Authorization: `Bearer ${encodeURIComponent(this.token)}`}
      : {};
    const response = await fetch(this.signed(url), {...options, headers});
    await requireOk(response);
    return response;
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

  /** Learns the other nodes' URLs from the current node. */
  async discover() {
    /** @type {{nodes: string[]}} */
    const {nodes} = await this.request('GET', `${this.current}/v1/nodes`);
    this.#urls = [...new Set([...this.#urls, ...nodes])];
  }

  /** @param {string} url A node that has failed. It will be tried last. */
  avoid(url) {
    this.#urls = [...this.#urls.filter((other) => other !== url), url];
  }

  /**
   * Tries each node in turn until one answers.
   * @template T
   * @param {(url: string) => Promise<T>} action
   * @return {Promise<T>}
   */
  async attempt(action) {
    for (let left = this.#urls.length; ; --left) {
      const url = this.current;
      try {
        return await action(url);
      } catch (error) {
        if (error instanceof Refusal && !error.leaving) throw error;
        this.avoid(url);
        if (left <= 1) throw error;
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
