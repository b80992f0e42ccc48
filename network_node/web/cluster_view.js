// The page's live view of the schedule, the disks and the nodes.

import {byId, element, setText} from './dom.js';
import {explain, Refusal} from './nodes.js';
import {askForToken} from './sign_in.js';

/** @import {Nodes} from './nodes.js' */

/**
 * @typedef {{id: number, node: string, state: string, busy: number}} Disk
 *
 * @typedef {object} NodeStatus The figures are those of network nodes.
 * @property {string} name
 * @property {'storage'|'network'} role
 * @property {boolean} up
 * @property {number} streams
 * @property {number} stalls
 * @property {number} jumps
 * @property {{p99: number}} urgent_ms
 *
 * @typedef {object} Status
 * @property {boolean} healthy
 * @property {string} policy
 * @property {string} disk_model
 * @property {number} streams
 * @property {number} room_for_streams
 * @property {NodeStatus[]} nodes
 * @property {Disk[]} disks
 *
 * @typedef {object} Table
 * @property {number} slot_ms
 * @property {{disk: number, reads: number[], urgent: boolean[]}[]} rows
 * @property {Record<typeof MOVES[number], number>} moves
 */

const MOVES = /** @type {const} */ (['forward', 'backward', 'replica']);
const SLOTS = 24;
const STATUS_EVERY_MS = 1000;
const TABLE_EVERY_MS = 250;
/** The share of the canvas's width that the disks' load bars take. */
const LOAD_SHARE = 0.15;

/** @param {number[]} numbers */
function sum(numbers) {
  return numbers.reduce((a, b) => a + b, 0);
}

/** @param {Disk[]} disks */
function describeLoad(disks) {
  const busy = sum(disks.map((disk) => disk.busy)) / Math.max(disks.length, 1);
  return `${Math.round(100 * busy)}%`;
}

/**
 * @param {NodeStatus} node
 * @param {Disk[]} disks
 */
function nodeRow(node, disks) {
  const own = disks.filter((disk) => disk.node === node.name);
  const unhealthy = own.filter((disk) => disk.state !== 'up');
  let note = `${own.length} disks · ${describeLoad(own)} busy`;
  if (unhealthy.length > 0)
    note = unhealthy.map(({id, state}) => `disk ${id} ${state}`).join(' · ');
  if (node.role === 'network') {
    note = `${node.streams} watching · p99 ${Math.round(node.urgent_ms.p99)} ms`;
  }
  return element(
    'li',
    {class: node.up && unhealthy.length === 0 ? 'up' : 'down'},
    node.name,
    element('span', {class: 'note'}, node.up ? note : 'down'),
  );
}

/**
 * Runs `step` for ever, but not while the page is hidden.
 * @param {number} pauseMs
 * @param {() => Promise<void>} step
 */
async function repeat(pauseMs, step) {
  for (;;) {
    if (!document.hidden) await step();
    await new Promise((done) => setTimeout(done, pauseMs));
  }
}

export class ClusterView {
  #nodes;
  #canvas = /** @type {HTMLCanvasElement} */ (byId('table'));
  #onScreen = true;
  #refused = false;
  /** @type {Disk[]} */
  #disks = [];
  /** @type {?{at: number, moves: Table['moves']}} */
  #counted = null;

  /** @param {Nodes} nodes */
  constructor(nodes) {
    this.#nodes = nodes;
  }

  start() {
    new IntersectionObserver((entries) => {
      for (const entry of entries) this.#onScreen = entry.isIntersecting;
    }).observe(this.#canvas);
    repeat(STATUS_EVERY_MS, async () => {
      if (this.#refused) return;
      await this.#nodes.get('/v1/status').then(
        (status) => this.#showStatus(status),
        (error) => this.#showFailure(error),
      );
    });
    repeat(TABLE_EVERY_MS, async () => {
      if (!this.#onScreen || this.#refused) return;
      // The status poll above reports any failure.
      const table = await this.#nodes
        .get(`/v1/table?slots=${SLOTS}`)
        .catch(() => null);
      if (table) this.#showTable(table);
    });
  }

  /** @param {unknown} error */
  #showFailure(error) {
    this.#refused = error instanceof Refusal && error.forbidden;
    if (this.#refused) askForToken(explain(error));
    this.#showHealth(false, explain(error));
  }

  /**
   * @param {boolean} healthy
   * @param {string} text
   */
  #showHealth(healthy, text) {
    byId('health').className = `health ${healthy ? 'up' : 'down'}`;
    setText(byId('health'), text);
  }

  /** @param {Status} status */
  #showStatus(status) {
    const {disks, nodes} = status;
    this.#disks = disks;
    this.#showHealth(status.healthy, status.healthy ? 'Healthy' : 'Degraded');
    const serving = nodes.filter(({role, up}) => role === 'network' && up);
    const p99 = Math.max(0, ...serving.map((node) => node.urgent_ms.p99));
    setText(
      byId('policy'),
      `${status.policy} policy · room for ${status.room_for_streams} more`,
    );
    setText(byId('viewers'), `${status.streams}`);
    setText(byId('load'), describeLoad(disks));
    setText(byId('p99'), p99 > 0 ? `${Math.round(p99)} ms` : '–');
    setText(byId('stalls'), `${sum(serving.map((node) => node.stalls))}`);
    byId('nodes').replaceChildren(...nodes.map((node) => nodeRow(node, disks)));
  }

  /** @param {Table} table */
  #showTable(table) {
    setText(
      byId('horizon'),
      table.rows.length > 0
        ? `in ${((SLOTS * table.slot_ms) / 1000).toFixed(1)} s`
        : 'this policy keeps no table',
    );
    this.#draw(table);
    const now = {at: performance.now(), moves: table.moves};
    const before = (this.#counted ??= now);
    if (now.at - before.at < STATUS_EVERY_MS) return;
    this.#counted = now;
    for (const kind of MOVES) {
      // The counts start again with the coordinator.
      const moved = Math.max(0, now.moves[kind] - before.moves[kind]);
      setText(
        byId(kind),
        `${Math.round((moved * 1000) / (now.at - before.at))}/s`,
      );
    }
  }

  /** @param {Table} table */
  #draw({rows}) {
    const canvas = this.#canvas;
    const style = getComputedStyle(canvas);
    const [empty, read, urgent, good, bad] = [
      'line',
      'read',
      'accent',
      'good',
      'bad',
    ].map((name) => style.getPropertyValue(`--${name}`));
    const width = (canvas.width = canvas.clientWidth * devicePixelRatio);
    const height = (canvas.height = canvas.clientHeight * devicePixelRatio);
    const context = /** @type {CanvasRenderingContext2D} */ (
      canvas.getContext('2d')
    );
    const step = (width * (1 - LOAD_SHARE)) / SLOTS;
    const rowHeight = height / this.#disks.length;
    const gap = Math.min(2 * devicePixelRatio, rowHeight / 5);
    const barLeft = (SLOTS + 0.5) * step;
    const byDisk = new Map(rows.map((row) => [row.disk, row]));
    this.#disks.forEach((disk, i) => {
      const top = i * rowHeight;
      const row = byDisk.get(disk.id);
      for (let slot = 0; slot < SLOTS; ++slot) {
        context.fillStyle = row?.urgent[slot]
          ? urgent
          : row?.reads[slot]
            ? read
            : empty;
        context.fillRect(slot * step, top, step - gap, rowHeight - gap);
      }
      context.fillStyle = disk.state === 'up' ? empty : bad;
      context.fillRect(
        barLeft,
        top + rowHeight / 4,
        width - barLeft,
        rowHeight / 3,
      );
      context.fillStyle = disk.state === 'up' ? good : bad;
      context.fillRect(
        barLeft,
        top + rowHeight / 4,
        (width - barLeft) * disk.busy,
        rowHeight / 3,
      );
    });
  }
}
