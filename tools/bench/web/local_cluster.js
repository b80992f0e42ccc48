// A throwaway cluster, for the browser tests and the benchmarks.

import {execFile, execFileSync, spawn} from 'node:child_process';
import {mkdtempSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {setTimeout as sleep} from 'node:timers/promises';
import {fileURLToPath} from 'node:url';
import {promisify} from 'node:util';

const SEGUE =
  process.env.SEGUE ??
  fileURLToPath(new URL('../../../bazel-bin/tools/segue', import.meta.url));
const run = promisify(execFile);

/**
 * @param {string} what Named if it does not happen.
 * @param {() => unknown} condition
 */
export async function waitUntil(what, condition, seconds = 30) {
  for (
    const deadline = Date.now() + seconds * 1000;
    !(await condition());
    await sleep(50)
  ) {
    if (Date.now() > deadline)
      throw new Error(`timed out waiting until ${what}`);
  }
}

/**
 * The fields of `segue bench --json` that the benchmarks read.
 * @typedef {object} BenchReport
 * @property {number} seconds
 * @property {number} streams
 * @property {number} refused
 * @property {number} stalls
 * @property {number} transitions
 * @property {number} disk_busy
 * @property {{p50: number, p99: number}} urgent_ms
 * @property {{p50: number, p99: number}} first_picture_ms
 */

/** @typedef {{name: string, role: string, pid: number}} Server */

export class LocalCluster {
  // Not /tmp, which is often kept in memory.
  #folder = mkdtempSync(join(process.env.TMPDIR ?? '/var/tmp', 'segue-web-'));
  #dir = join(this.#folder, 'cluster');
  /** @type {import('node:child_process').ChildProcess[]} */
  #children = [];

  /**
   * It is stopped and removed when this process exits.
   * @param {string} flags For `segue up`.
   * @param {string} [dir] A folder for the cluster that is not removed, so that
   *     a later run finds its clips.
   */
  static async start(flags, dir) {
    const cluster = new LocalCluster();
    if (dir) cluster.#dir = dir;
    process.on('exit', () => cluster.#remove());
    for (const signal of ['SIGINT', 'SIGTERM'])
      process.on(signal, () => process.exit(1));
    await cluster.segue(
      'up',
      '--detach',
      '--port',
      '0',
      ...flags.split(' ').filter(Boolean),
    );
    return cluster;
  }

  /** @return {{http: string[], nodes: Server[], ingest: Server[]}} */
  get description() {
    return JSON.parse(readFileSync(join(this.#dir, 'cluster.json'), 'utf8'));
  }

  get dir() {
    return this.#dir;
  }

  get url() {
    return this.description.http[0];
  }

  /** @param {string[]} words */
  async segue(...words) {
    return (await run(SEGUE, [...words, '--dir', this.#dir])).stdout;
  }

  /**
   * Sends a file with `curl -T`, and waits until it is stored.
   * @param {string} path
   * @param {string} target The clip's name, and any query.
   */
  async upload(path, target) {
    const token = (await this.segue('token', '--upload')).trim();
    const curl = async (/** @type {string[]} */ ...words) => {
      const usual = ['-sS', '--fail-with-body', '--oauth2-bearer', token];
      return JSON.parse((await run('curl', [...usual, ...words])).stdout);
    };
    let job = await curl('-T', path, `${this.url}/v1/clips/${target}`);
    const ends = async () => {
      job = await curl(this.url + job.url);
      return job.state === 'done' || job.state === 'failed';
    };
    await waitUntil('the upload has been packaged', ends, 120);
    if (job.error) throw new Error(job.error);
  }

  /**
   * Runs `segue bench` to its end.
   * @param {string} flags
   * @return {Promise<BenchReport>}
   */
  async bench(flags) {
    return JSON.parse(await this.segue('bench', '--json', ...flags.split(' ')));
  }

  /**
   * Starts `segue bench`, with no end.
   * @param {string} flags
   * @return {() => Promise<BenchReport>} A function that ends it.
   */
  startBench(flags) {
    const words = ['bench', '--json', '--seconds', '0', ...flags.split(' ')];
    const running = run(SEGUE, [...words, '--dir', this.#dir]);
    this.#children.push(running.child);
    return async () => {
      running.child.kill('SIGINT');
      return JSON.parse((await running).stdout);
    };
  }

  /** @param {string} flags For `segue bench`, which runs until the end. */
  startLoad(flags) {
    const words = ['bench', ...flags.split(' '), '--dir', this.#dir];
    this.#children.push(spawn(SEGUE, words, {stdio: 'ignore'}));
  }

  /** @return {Promise<{streams: number, disks: {busy: number}[]}>} */
  async status() {
    return (await fetch(`${this.url}/v1/status`)).json();
  }

  /**
   * @param {string} file
   * @param {string} options For FFmpeg; split at white space.
   * @return {Promise<string>} Its path.
   */
  async makeMedia(file, options) {
    await run(
      'ffmpeg',
      ['-nostdin', '-v', 'error', ...options.trim().split(/\s+/), file],
      {cwd: this.#folder},
    );
    return join(this.#folder, file);
  }

  /**
   * Stores a clip of 640x360 at 30 frames and 200 KiB a second, the rate that
   * the `reddy` disks are sized for, with a keyframe every two seconds.
   * @param {string[]} names
   * @param {number} seconds A multiple of 8.
   */
  async putBenchClips(names, seconds) {
    await this.makeMedia(
      'short.mp4',
      `
        -f lavfi -i testsrc2=s=640x360:r=30:d=8,noise=alls=12:allf=t
        -f lavfi -i sine=r=48000:d=8 -c:v libx264 -preset veryfast -g 60
        -sc_threshold 0 -b:v 1500k -maxrate 1500k -bufsize 750k -b:a 96k`,
    );
    const path = await this.makeMedia(
      'long.mp4',
      `-stream_loop ${seconds / 8 - 1} -i short.mp4 -c copy`,
    );
    await Promise.all(
      names.map((name) => this.segue('put', path, '--name', name)),
    );
  }

  /** @param {{name: string, title?: string, variables?: object, scenes: object}} story */
  async storeStory(story) {
    const path = join(this.#folder, 'story.yaml');
    writeFileSync(path, JSON.stringify(story));
    await this.segue('story', 'store', path);
  }

  #remove() {
    for (const child of this.#children) child.kill();
    try {
      execFileSync(SEGUE, ['down', '--dir', this.#dir], {stdio: 'ignore'});
    } finally {
      rmSync(this.#folder, {recursive: true, force: true});
    }
  }
}
