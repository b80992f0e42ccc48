// The requests that change the library, which carry an upload token.

import {Nodes, Refusal} from './nodes.js';

const POLL_EVERY_MS = 500;
/** A job's state may be out of reach this many times in a row. */
const MAX_FAILED_POLLS = 60;
const REMOVE_TIMEOUT_MS = 30000;

/**
 * @typedef {object} Job
 * @property {string} id
 * @property {'receiving'|'queued'|'packaging'|'storing'|'done'|'failed'} state
 * @property {number} progress From 0 to 1.
 * @property {string[]} [notices]
 * @property {?string} [error]
 */

/** @param {string} name */
function clipPath(name) {
  return `/v1/clips/${encodeURIComponent(name)}`;
}

/** Its methods throw a Refusal, or another error if no node can be reached. */
export class LibraryEditor {
  #nodes;
  #token;

  /**
   * @param {Nodes} nodes
   * @param {string} token An upload token.
   */
  constructor(nodes, token) {
    this.#nodes = nodes;
    this.#token = token;
  }

  /** Fails unless an ingest process is up and accepts the token. */
  async check() {
    await this.#request('GET', '/v1/jobs');
  }

  /**
   * @param {string} name
   * @param {File} file
   * @param {boolean} replace If not, a name that is taken is refused with 412.
   * @param {(share: number) => void} onProgress
   * @param {AbortSignal} signal
   * @return {Promise<Job>} The job that packages it, once it has all been sent.
   */
  send(name, file, replace, onProgress, signal) {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      // Unlike fetch(), this reports how much has been sent.
      const request = new XMLHttpRequest();
      request.open('PUT', this.#nodes.current + clipPath(name));
      request.setRequestHeader(
        'Authorization',
        `Bearer ${encodeURIComponent(this.#token)}`,
      );
      if (!replace) request.setRequestHeader('If-None-Match', '*');
      request.responseType = 'json';
      request.upload.onprogress = ({loaded, total}) =>
        onProgress(loaded / Math.max(total, 1));
      request.onloadend = () => {
        const {status, response} = request;
        if (status === 202 && response) return resolve(response);
        if (status === 0) return reject(new Error('the connection was lost'));
        const reason = response?.error ?? `a proxy answered ${status}`;
        reject(new Refusal(status, reason));
      };
      signal.onabort = () => request.abort();
      request.send(file);
    });
  }

  /**
   * @param {Job} job
   * @param {(job: Job) => void} onChange
   * @param {AbortSignal} signal Cancels the job.
   * @return {Promise<Job>} The job when it is done or has failed.
   */
  async follow(job, onChange, signal) {
    const path = `/v1/jobs/${job.id}`;
    for (let failures = 0; ;) {
      onChange(job);
      if (job.state === 'done' || job.state === 'failed') return job;
      await new Promise((done) => setTimeout(done, POLL_EVERY_MS));
      try {
        job = await this.#request('GET', path);
        failures = 0;
      } catch (error) {
        const passing = !(error instanceof Refusal) || error.status === 503;
        if (!passing || ++failures >= MAX_FAILED_POLLS) throw error;
      }
      if (signal.aborted && job.state !== 'done') {
        await this.#request('DELETE', path);
        signal.throwIfAborted();
      }
    }
  }

  /** @param {string} name */
  async remove(name) {
    await this.#request('DELETE', clipPath(name), REMOVE_TIMEOUT_MS);
  }

  /**
   * @param {string} name
   * @return {Promise<boolean>} False too if this page may not look the name up.
   */
  has(name) {
    return this.#nodes.get(clipPath(name)).then(Boolean, () => false);
  }

  /**
   * @param {string} method
   * @param {string} path
   * @param {number} [timeoutMs]
   */
  #request(method, path, timeoutMs) {
    return this.#nodes.attempt((url) => {
      const node = new Nodes(url);
      node.token = this.#token;
      return node.request(method, url + path, undefined, timeoutMs);
    });
  }
}
