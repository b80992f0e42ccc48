// Calls an OpenAPI description's operations on a real node, and checks each
// request and answer against the description.

import assert from 'node:assert/strict';
import {once} from 'node:events';
import {request} from 'node:https';
import {buffer} from 'node:stream/consumers';
import {Ajv2020} from 'ajv/dist/2020.js';

/**
 * @typedef {object} Call
 * @property {Record<string, unknown>} [with] Parameters of any kind, by name.
 * @property {Record<string, string>} [headers] Others, which are not checked.
 * @property {object|Buffer|string} [body] An object is sent as JSON.
 * @property {string} [token] By default, one that the operation takes.
 */

/**
 * The description lets a later release add fields to an answer. This makes its
 * schemas refuse them.
 * @param {any} value
 */
function closeObjects(value) {
  if (value === null || typeof value !== 'object') return;
  Object.values(value).forEach(closeObjects);
  if (value.type === 'object' && value.properties)
    value.additionalProperties ??= false;
}

export class OpenApiClient {
  #ajv = new Ajv2020({allowUnionTypes: true, allErrors: true});
  #url;
  #ca;
  #tokens;
  /** @type {Map<string, any>} By their ids, each with its `method` and `path`. */
  operations = new Map();
  /** @type {Map<string, Set<number>>} The statuses that each has answered. */
  answered = new Map();

  /**
   * @param {any} document With its references resolved.
   * @param {{url: string, ca: Buffer, tokens: Record<string, string>}} node
   *     `tokens` are by the names of their security schemes.
   */
  constructor(document, {url, ca, tokens}) {
    this.#url = url;
    this.#ca = ca;
    this.#tokens = tokens;
    closeObjects(document);
    for (const [path, methods] of Object.entries(document.paths)) {
      for (const [method, operation] of Object.entries(methods)) {
        assert.ok(!this.operations.has(operation.operationId));
        this.operations.set(operation.operationId, {
          ...operation,
          method,
          path,
        });
        this.answered.set(operation.operationId, new Set());
      }
    }
  }

  /**
   * @param {string} id An operation's.
   * @param {number} status What it must answer.
   * @param {Call} call It must fit the description, unless `status` is an error.
   * @return {Promise<{body: any, headers: any, close: () => void}>} The body of
   *     an answer that has no end is left unread.
   */
  async expect(id, status, call = {}) {
    const operation = this.operations.get(id);
    const sent = this.#send(operation, call, status < 400);
    const [answer, socket] = await Promise.race([
      once(sent, 'response'),
      once(sent, 'upgrade'),
    ]);
    const {headers} = answer;
    const type = headers['content-type']?.split(';')[0];
    const endless = socket || /^(getStreamMedia|openTunnel)$/.test(id);
    const text = endless && answer.statusCode < 300 ? '' : await buffer(answer);
    const what = `${id} answered ${answer.statusCode} ${text.slice(0, 300)}`;
    assert.equal(answer.statusCode, status, what);
    const described = operation.responses[status];
    assert.ok(described, `${what}, which is not described`);
    this.answered.get(id)?.add(status);
    for (const [name, {required}] of Object.entries(described.headers ?? {})) {
      assert.ok(!required || headers[name.toLowerCase()], `${what}: ${name}`);
    }
    const close = () => void (socket ?? answer).destroy();
    if (operation.method === 'head') return {body: undefined, headers, close};
    if (!described.content) assert.equal(text.length, 0, what);
    else assert.ok(described.content[type], `${what} as ${type}`);
    const schema = described.content?.[type].schema;
    if (!schema) return {body: endless ? answer : `${text}`, headers, close};
    const body = JSON.parse(`${text}`);
    this.#check(schema, body, what);
    return {body, headers, close};
  }

  /**
   * @param {object} schema
   * @param {unknown} value
   * @param {string} what
   */
  #check(schema, value, what) {
    const valid = this.#ajv.validate(schema, value);
    assert.ok(valid, `${what}: ${JSON.stringify(this.#ajv.errors)}`);
  }

  /**
   * @param {any} operation
   * @param {Call} call
   * @param {boolean} mustFit
   */
  #send(operation, {with: given = {}, headers = {}, body, token}, mustFit) {
    const {operationId: id, parameters = [], security} = operation;
    const query = new URLSearchParams();
    const left = new Map(Object.entries(given));
    let {path} = operation;
    headers = {...headers};
    for (const {name, in: place, required, schema} of parameters) {
      const value = left.get(name);
      if (!left.delete(name)) {
        assert.ok(!required || !mustFit, `${id} needs ${name}`);
        continue;
      }
      if (mustFit) this.#check(schema, value, `${name} of ${id}`);
      for (const text of [value].flat().map(String)) {
        if (place === 'query') query.append(name, text);
        else if (place === 'header') headers[name] = text;
        else path = path.replace(`{${name}}`, encodeURIComponent(text));
      }
    }
    assert.deepEqual([...left.keys()], [], `${id} has no such parameters`);
    const [type, {schema} = {schema: undefined}] =
      Object.entries(operation.requestBody?.content ?? {})[0] ?? [];
    if (body !== undefined) {
      assert.ok(type, `${id} takes no body`);
      headers['Content-Type'] ??= type;
    }
    if (typeof body === 'object' && !Buffer.isBuffer(body)) {
      if (mustFit) this.#check(schema, body, `the body of ${id}`);
      body = JSON.stringify(body);
    }
    token ??= security
      .flatMap(Object.keys)
      .map((/** @type {string} */ scheme) => this.#tokens[scheme])
      .find(Boolean);
    if (token) headers.Authorization = `Bearer ${token}`;
    const url = `${this.#url}${path}${query.size > 0 ? `?${query}` : ''}`;
    const {method} = operation;
    return request(url, {method, headers, ca: this.#ca, agent: false}).end(
      body,
    );
  }
}
