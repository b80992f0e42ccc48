// The bench beside twenty viewers who misstate how often they jump, and then
// one viewer who scrubs on a quiet cluster.

import {setTimeout as sleep} from 'node:timers/promises';
import {parseArgs} from 'node:util';
import {LocalCluster} from './local_cluster.js';
import {judge, percentile, summarize} from './report.js';

const {values} = parseArgs({
  options: {seconds: {type: 'string', default: '40'}},
});
const VIEWERS = 20;
const CLIP_SECONDS = 240;

const cluster = await LocalCluster.start(
  '--disk-model reddy --cache-mb 0 --survive none',
);
await cluster.putBenchClips(['film'], CLIP_SECONDS);
const nodes = cluster.description.http;

/**
 * @param {string} url
 * @param {object} body
 */
async function post(url, body) {
  const response = await fetch(url, {
    method: 'POST',
    body: JSON.stringify(body),
  });
  return {ok: response.ok, ...(await response.json())};
}

/**
 * Plays until `signal` aborts. It jumps on time, without waiting for answers.
 * @param {number} i
 * @param {number} dwell What it states, in seconds.
 * @param {number} jumpsPerSecond What it does.
 * @param {AbortSignal} signal
 * @return {Promise<number[]>} How long each accepted jump took to be answered.
 */
async function watch(i, dwell, jumpsPerSecond, signal) {
  const streams = `${nodes[i % nodes.length]}/v1/streams`;
  const opened = await post(streams, {clip: 'film', dwell, keep_open: true});
  if (!opened.ok) throw new Error(opened.error);
  const media = await fetch(`${streams}/${opened.id}/media`, {signal});
  media.body?.pipeTo(new WritableStream()).catch(() => {});
  /** @type {number[]} */
  const waits = [];
  for (let n = i; !signal.aborted; ++n) {
    await sleep(jumpsPerSecond > 0 ? 1000 / jumpsPerSecond : 100);
    if (jumpsPerSecond === 0) continue;
    const asked = performance.now();
    const at = (n * 37 + i * 11) % (CLIP_SECONDS - 20);
    post(`${streams}/${opened.id}/jump`, {at})
      .then(({ok}) => ok && waits.push(performance.now() - asked))
      .catch(() => {});
  }
  return waits;
}

for (const [dwell, jumpsPerSecond] of [
  [0.1, 0],
  [600, 5],
]) {
  const done = new AbortController();
  const viewers = Array.from({length: VIEWERS}, (_, i) =>
    watch(i, dwell, jumpsPerSecond, done.signal),
  );
  const flags = `--load 0.7 --dwell 20 --seconds ${values.seconds}`;
  const report = await cluster.bench(flags);
  done.abort();
  const granted = (await Promise.all(viewers)).flat().length;
  judge(
    `beside ${VIEWERS} viewers who state ${dwell} s and jump ${jumpsPerSecond} ` +
      `times a second (${granted} granted): ${report.streams} streams, ` +
      `${report.refused} refused, ${report.stalls} stalls, p99 ` +
      `${report.urgent_ms.p99.toFixed(0)} ms over ${report.transitions} jumps`,
    'no stall and no refusal',
    report.stalls + report.refused === 0,
  );
}

// A second viewer makes it a cluster in which somebody could be harmed.
const quiet = AbortSignal.timeout(10000);
const [waits] = await Promise.all([
  watch(0, 20, 8, quiet),
  watch(1, 20, 0, quiet),
]);
judge(
  `a viewer who scrubs 8 times a second is answered in ${summarize(waits)}`,
  'at least 70 jumps, and p95 within 20 ms',
  waits.length >= 70 && percentile(waits, 0.95) <= 20,
);
process.exit();
