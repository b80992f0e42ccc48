// The bench beside a large upload by tus that is cut off halfway and resumed, from
// its first byte until it is stored. Then the same bench alone.

import {readdirSync, readFileSync, statSync} from 'node:fs';
import {setTimeout as sleep} from 'node:timers/promises';
import {parseArgs} from 'node:util';
import {numberFlag, reportErrorsBriefly} from './link_flags.js';
import {LocalCluster, waitUntil} from './local_cluster.js';
import {judge} from './report.js';
import {uploadInTwoParts} from './tus_upload.js';

/** @import {BenchReport} from './local_cluster.js' */

const RAMP_SECONDS = 3;
const LONGEST_ALONE_SECONDS = 300;

reportErrorsBriefly();
const {values: flags} = parseArgs({
  options: {
    megabytes: {type: 'string', default: '2000'},
    seconds: {type: 'string', default: '60'},
    load: {type: 'string', default: '0.8'},
  },
});
const megabytes = numberFlag(flags, 'megabytes', 1);
const leastSeconds = numberFlag(flags, 'seconds', 1);

// The 16 disks hold two replicas of the upload, beside the bench's own clips.
const diskMebibytes = 1024 + Math.ceil(megabytes / 8);
const cluster = await LocalCluster.start(
  `--disk-model reddy --cache-mb 0 --survive none --disk-size ${diskMebibytes}MiB`,
);
const token = (await cluster.segue('token', '--upload')).trim();
const piece = await cluster.makeMedia(
  'piece.mp4',
  `-f lavfi -i testsrc2=s=1280x720:r=30:d=4,noise=alls=12:allf=t
   -f lavfi -i sine=r=48000:d=4 -c:v libx264 -preset ultrafast -g 60
   -pix_fmt yuv420p -b:v 8M -maxrate 8M -bufsize 4M -b:a 96k`,
);
const repeats = Math.ceil((megabytes * 1e6) / statSync(piece).size);
const film = await cluster.makeMedia(
  'film.mp4',
  `-stream_loop ${repeats - 1} -i piece.mp4 -c copy`,
);

/**
 * The highest resident memory of the processes of each name, in bytes.
 * @type {Map<string, number>}
 */
const peaks = new Map();

/**
 * Reads the kernel's high-water mark of a process and its descendants. It can
 * miss only what a process took in its last moments.
 * @param {number | string} pid
 * @param {string} [name] By default, the program's.
 */
function notePeaks(pid, name) {
  const read = (/** @type {string} */ file) =>
    readFileSync(`/proc/${pid}/${file}`, 'utf8');
  try {
    // A job is named `exe` for its first moment.
    const label = name ?? read('comm').trim().replace(/^exe$/, 'segue-job');
    const bytes =
      1024 * Number(/VmHWM:\s*(\d+)/.exec(read('status'))?.[1] ?? 0);
    peaks.set(label, Math.max(peaks.get(label) ?? 0, bytes));
    for (const task of readdirSync(`/proc/${pid}/task`)) {
      for (const child of read(`task/${task}/children`).split(' ')) {
        if (child.trim()) notePeaks(child);
      }
    }
  } catch {
    // The process has just ended.
  }
}

const {nodes, ingest} = cluster.description;
const noteAllPeaks = () => {
  for (const {name, pid} of [...nodes, ...ingest]) notePeaks(pid, name);
};
const benchFlags = `--load ${flags.load} --dwell 20 --ramp ${RAMP_SECONDS}`;
const endBench = cluster.startBench(benchFlags);
await waitUntil(
  'the viewers arrive',
  async () => (await cluster.status()).streams > 10,
  600,
);
await sleep(1000 * (RAMP_SECONDS + 2));
noteAllPeaks();
const peaksBefore = new Map(peaks);

const sampler = setInterval(
  () => notePeaks(ingest[0].pid, ingest[0].name),
  100,
);
const began = performance.now();
const elapsed = () => `${((performance.now() - began) / 1000).toFixed(0)} s`;
let state = '';
const {job, resumedAt} = await uploadInTwoParts(
  cluster.url,
  token,
  film,
  (now) => {
    if (now.state !== state) console.log(`${now.state} after ${elapsed()}`);
    state = now.state;
  },
);
clearInterval(sampler);
await sleep(Math.max(0, began + 1000 * leastSeconds - performance.now()));
noteAllPeaks();
const beside = await endBench();
const alone = await cluster.bench(
  `${benchFlags} --seconds ${Math.min(beside.seconds, LONGEST_ALONE_SECONDS)}`,
);

/** @param {BenchReport} report */
function describe({seconds, streams, refused, stalls, transitions, urgent_ms}) {
  return (
    `p99 ${urgent_ms.p99.toFixed(0)} ms over ${transitions} jumps in ${seconds} s, ` +
    `${streams} streams, ${refused} refused, ${stalls} stalls`
  );
}

console.log(`Alone: ${describe(alone)}`);
console.log(`Beside the upload: ${describe(beside)}`);
console.log('Peak memory:');
const inMebibytes = (/** @type {number} */ bytes) =>
  `${(bytes / 2 ** 20).toFixed(0)} MiB`;
for (const [name, bytes] of peaks) {
  const before = peaksBefore.get(name);
  console.log(
    `  ${name.padEnd(14)} ${inMebibytes(bytes)}` +
      (before ? ` (${inMebibytes(before)} before the upload)` : ''),
  );
}

const size = statSync(film).size;
judge(
  `${(size / 1e6).toFixed(0)} MB, resumed at ${(resumedAt / 1e6).toFixed(0)} MB: ` +
    (job.error ?? job.state),
  'resumed midway, and stored',
  job.state === 'done' && resumedAt > 0 && resumedAt < size,
);
const rise = beside.urgent_ms.p99 / alone.urgent_ms.p99 - 1;
judge(
  `p99 rises by ${(100 * rise).toFixed(0)}%, with ${beside.stalls} stalls`,
  'at most 10%, with no stall',
  rise <= 0.1 && beside.stalls === 0,
);
process.exit();
