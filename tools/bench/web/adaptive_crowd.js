// What adaptive viewers do to the disks: the bench beside 50 who fill deep
// buffers, and then so many that their top rendition would take 150%.

import {setTimeout as sleep} from 'node:timers/promises';
import {parseArgs} from 'node:util';
import {HeadlessViewer} from './headless_viewer.js';
import {storeLibrary} from './ladder.js';
import {
  COMMON_FLAGS,
  libraryFor,
  numberFlag,
  reportErrorsBriefly,
  seededDraws,
} from './link_flags.js';
import {LocalCluster} from './local_cluster.js';
import {judge, percentile} from './report.js';

const CLIPS = 3;
const CLIP_SECONDS = 120;
const DWELL_SECONDS = 20;
const FILLING_VIEWERS = 50;
// A link under twice the top rendition's rate gets the deepest buffer, so its
// viewer is filling that all the time.
const LINK_OVER_TOP = 1.8;

reportErrorsBriefly();
const {values: flags} = parseArgs({
  options: {
    ...COMMON_FLAGS,
    seconds: {type: 'string', default: '60'},
    runs: {type: 'string', default: '3'},
    only: {type: 'string'},
  },
});
const seconds = numberFlag(flags, 'seconds', 1);
const runs = numberFlag(flags, 'runs', 1);
const library = libraryFor(flags, CLIPS, CLIP_SECONDS);
const topBytesPerSecond = (library.ladder[0].kbps * 1000) / 8;
const draw = seededDraws(flags.seed);

const cluster = await LocalCluster.start(
  '--disk-model reddy --cache-mb 0 --survive none',
  flags.cluster,
);
const names = await storeLibrary(cluster, library);
const nodes = cluster.description.http;

function drawCue() {
  const at = draw(1000 * (CLIP_SECONDS - 2 * DWELL_SECONDS)) / 1000;
  return {clip: names[draw(CLIPS)], at, exact: true};
}

/**
 * Starts viewers who jump every 20 s on average, and who arrive over 20 s.
 * @param {number} count
 * @param {number} bytesPerSecond Of each one's link.
 * @return {Promise<() => {stalls: number, failed: number, summary: string}>} A
 *     function that stops them.
 */
async function startViewers(count, bytesPerSecond) {
  let stopped = false;
  /** @type {HeadlessViewer[]} */
  const viewers = [];
  for (let i = 0; i < count; ++i) {
    const viewer = new HeadlessViewer(nodes[i % nodes.length], bytesPerSecond);
    viewers.push(viewer);
    const watch = async () => {
      await viewer.open(drawCue());
      for (;;) {
        await sleep(draw(2000 * DWELL_SECONDS));
        if (stopped) return;
        await viewer.jump(drawCue());
      }
    };
    watch().catch(({message}) => stopped || (viewer.error = message));
    await sleep((1000 * DWELL_SECONDS) / count);
  }
  return () => {
    stopped = true;
    for (const viewer of viewers) viewer.close();
    const sum = (/** @type {(v: HeadlessViewer) => number} */ of) =>
      viewers.reduce((total, viewer) => total + of(viewer), 0);
    const received = library.ladder.map(({height}) =>
      sum(({secondsAt}) => secondsAt.get(height) ?? 0),
    );
    const all = received.reduce((a, b) => a + b);
    const shares = library.ladder.map(
      ({height}, i) => `${height}p ${Math.round((100 * received[i]) / all)}%`,
    );
    const stalls = sum(({stalls}) => stalls);
    const errors = viewers.flatMap(({error}) => error ?? []);
    const depth = percentile(
      viewers.map(({deepestSeconds}) => deepestSeconds),
      0.5,
    );
    const summary =
      `${count - errors.length} of ${count} play, ${stalls} stalls, ` +
      `${shares.join(', ')}, buffers up to ${depth.toFixed(0)} s` +
      (errors.length > 0 ? ` (${errors[0]})` : '');
    return {stalls, failed: errors.length, summary};
  };
}

async function besideTheBench() {
  const bench = () =>
    cluster.bench(`--load 0.9 --dwell 20 --seconds ${seconds}`);
  /** @type {number[][]} */
  const [alone, beside] = [[], []];
  let trouble = 0;
  for (let run = 0; run < runs; ++run) {
    const first = await bench();
    alone.push(first.urgent_ms.p99);
    const link = LINK_OVER_TOP * topBytesPerSecond;
    const stop = await startViewers(FILLING_VIEWERS, link);
    const report = await bench();
    const {stalls, failed, summary} = stop();
    beside.push(report.urgent_ms.p99);
    trouble += report.stalls + stalls + failed;
    console.log(
      `p99 ${alone[run].toFixed(0)} ms alone with ${first.streams} streams, and ${beside[run].toFixed(0)} ms ` +
        `beside them, with ${report.streams} streams, ${report.refused} refused ` +
        `and ${report.stalls} stalls; ${summary}`,
    );
  }
  const rise = percentile(beside, 0.5) / percentile(alone, 0.5) - 1;
  judge(
    `the median p99 rises by ${(100 * rise).toFixed(0)}%`,
    'at most 10%, with no stall',
    rise <= 0.1 && trouble === 0,
  );
}

async function beyondTheDisks() {
  const status = await cluster.segue(
    'status',
    '--json',
    '--rate',
    `${library.ladder[0].kbps}kb/s`,
  );
  const room = JSON.parse(status).room_on_disks;
  const stop = await startViewers(Math.ceil(1.5 * room), Infinity);
  await sleep(seconds * 1000);
  const {stalls, failed, summary} = stop();
  judge(
    `where ${room} fit at the top rendition, ${summary}`,
    'all play, and none stalls',
    stalls + failed === 0,
  );
}

if (flags.only !== 'beyond') await besideTheBench();
if (flags.only !== 'beside') await beyondTheDisks();
process.exit();
