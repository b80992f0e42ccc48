// Runs tools/bench/link, and the network namespace that it needs.

import {execFileSync, spawn, spawnSync} from 'node:child_process';
import {existsSync, readFileSync, writeFileSync} from 'node:fs';
import {join, parse} from 'node:path';
import {createInterface} from 'node:readline';
import {fileURLToPath} from 'node:url';

const LINK =
  process.env.SEGUE_LINK ??
  fileURLToPath(
    new URL('../../../bazel-bin/tools/bench/link/link', import.meta.url),
  );

/** @type {Record<string, string>} */
export const BUILT_IN_TRACES = {
  steady: '1000 20000\n',
  hiccups: '9000 20000\n1500 0\n',
};

/**
 * Runs this script again in a new network namespace that has only loopback, and
 * exits as that run does. In that run, it returns.
 */
export function enterNetworkNamespace() {
  if (process.env.SEGUE_IN_NAMESPACE) {
    execFileSync('ip', ['link', 'set', 'lo', 'up']);
    return;
  }
  if (!existsSync(LINK)) {
    throw new Error(
      `${LINK} is missing; run \`bazel build //tools/bench/link\`, or set SEGUE_LINK`,
    );
  }
  const asRoot = process.getuid?.() === 0 ? [] : ['--map-root-user'];
  const {status, error} = spawnSync(
    'unshare',
    ['--net', ...asRoot, ...process.argv],
    {
      stdio: 'inherit',
      env: {
        ...process.env,
        PATH: `${process.env.PATH}:/usr/sbin`,
        SEGUE_IN_NAMESPACE: '1',
      },
    },
  );
  if (error) throw error;
  process.exit(status ?? 1);
}

/**
 * @typedef {{name: string, path: string}} Trace
 * @param {string} word A file, or a key of BUILT_IN_TRACES.
 * @param {string} scratch A folder for the file of a built-in trace.
 * @return {Trace}
 */
export function findTrace(word, scratch) {
  if (!Object.hasOwn(BUILT_IN_TRACES, word))
    return {name: parse(word).name, path: word};
  const path = join(scratch, `${word}.txt`);
  writeFileSync(path, BUILT_IN_TRACES[word]);
  return {name: word, path};
}

/**
 * @param {Trace} trace One that a link has accepted.
 * @param {number} seconds
 * @return {number[][]} The second and the kb/s at both ends of each step.
 */
export function ratesOf({path}, seconds) {
  const steps = readFileSync(path, 'utf8')
    .split('\n')
    .map((line) => line.split('#')[0].trim())
    .filter(Boolean)
    .map((line) => line.split(/\s+/).map(Number));
  const points = [];
  for (let i = 0, at = 0; at < seconds; ++i) {
    const [ms, kbps] = steps[i % steps.length];
    points.push([at, kbps], [(at += ms / 1000), kbps]);
  }
  return points;
}

/**
 * Chromium drops its connections when an interface comes or goes. So start every
 * link before the first browser, and stop them after the last. A link's trace
 * waits for its first packet.
 */
export class EmulatedLink {
  static #count = 0;
  #child;
  #lines;
  /** It stands for 127.0.0.1, at the far end of the link. */
  address = '';

  /**
   * @param {Trace} trace
   * @param {{roundTripMs: number, queueBytes?: number}} path
   */
  static async start(trace, {roundTripMs, queueBytes = 200000}) {
    const link = new EmulatedLink([
      `--number=${EmulatedLink.#count++}`,
      `--round-trip=${roundTripMs}`,
      `--queue=${queueBytes}`,
      '--',
      trace.path,
    ]);
    link.address = (await link.#readLine()).address;
    return link;
  }

  /** @param {string[]} words */
  constructor(words) {
    this.#child = spawn(LINK, words, {stdio: ['ignore', 'pipe', 'inherit']});
    this.#lines = createInterface(this.#child.stdout)[Symbol.asyncIterator]();
    process.setMaxListeners(process.getMaxListeners() + 1);
    process.on('exit', () => this.#child.kill());
  }

  /** @return {Promise<{delivered_bytes: number, dropped_packets: number}>} */
  stop() {
    this.#child.kill();
    return this.#readLine();
  }

  async #readLine() {
    const {done, value} = await this.#lines.next();
    if (done) throw new Error('the link emulator has failed');
    return JSON.parse(value);
  }
}
