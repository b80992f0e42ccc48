// Requests to a cluster's network nodes.

const TIMEOUT_MS = 5000;

/** A node's own answer that it will not or cannot do something. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} reason
   */
  constructor(status, reason) {
    super(reason);
    this.name = 'Refusal';
    this.status = status;
  }
}

/**
 * Throws a Refusal unless the response is a success.
 * @param {Response} response
 */
export async function requireOk(response) {
  if (response.ok) return;
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.error ?? response.statusText);
}

/**
 * Any failure but a Refusal means that the node cannot be reached.
 * @param {string} method
 * @param {string} url
 * @param {object} [body] Sent as plain text, which needs no CORS preflight.
 * @return {Promise<any>} The JSON of the answer, if it has any.
 */
export async function request(method, url, body) {
  const response = await fetch(url, {
    method,
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  await requireOk(response);
  return response.status === 204 ? undefined : response.json();
}

/** @param {unknown} error */
export function explain(error) {
  return error instanceof Refusal ? error.message : 'no network node answers';
}

/** Stays with one network node until that fails, and then takes the next. */
export class Nodes {
  /** @type {string[]} The one in use first. */
  #urls;

  /** @param {string} url Of any one node. */
  constructor(url) {
    this.#urls = [url.replace(/\/$/, '')];
  }

  get current() {
    return this.#urls[0];
  }

  /** Asks the current node who the others are. */
  async discover() {
    /** @type {{nodes: string[]}} */
    const {nodes} = await request('GET', `${this.current}/v1/nodes`);
    this.#urls = [...new Set([...this.#urls, ...nodes])];
  }

  /** @param {string} url A node that has failed. It goes last. */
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
        if (error instanceof Refusal) throw error;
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
    return this.attempt((url) => request('GET', url + path));
  }
}
