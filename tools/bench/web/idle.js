// The first jump after the whole cluster has been idle for 10 s, beside the
// jumps that follow it.

import {once} from 'node:events';
import {Agent, get, request} from 'node:http';
import {json} from 'node:stream/consumers';
import {setTimeout as sleep} from 'node:timers/promises';
import {parseArgs} from 'node:util';
import {LocalCluster} from './local_cluster.js';
import {judge, percentile} from './report.js';

const {values} = parseArgs({
  options: {rounds: {type: 'string', default: '30'}},
});
const IDLE_MS = 10000;
const FOLLOWING = 4;
const CLIP_SECONDS = 64;
const BLOCK_BYTES = 256 * 1024;

const cluster = await LocalCluster.start('--disk-model reddy --cache-mb 0');
await cluster.putBenchClips(['film'], CLIP_SECONDS);
// fetch() would close its connection while idle, and that would be timed too.
const agent = new Agent({keepAlive: true});

/**
 * @param {string} path
 * @param {object} body
 */
async function post(path, body) {
  const [response] = await once(
    request(cluster.url + path, {method: 'POST', agent}).end(
      JSON.stringify(body),
    ),
    'response',
  );
  const answer = /** @type {{id: string, error?: string}} */ (
    await json(response)
  );
  if (answer.error) throw new Error(answer.error);
  return answer;
}

/**
 * One fragment at a keyframe, after which the stream has nothing to read.
 * @param {number} turn
 */
function cue(turn) {
  const at = 2 * ((7 * turn) % (CLIP_SECONDS / 2 - 2));
  return {clip: 'film', at, until: at + 0.1};
}

const {id} = await post('/v1/streams', {
  ...cue(0),
  blocks: true,
  keep_open: true,
});
const [media] = await once(
  get(`${cluster.url}/v1/streams/${id}/media`),
  'response',
);
let awaitedBytes = 0;
media.on('data', (/** @type {Buffer} */ chunk) => {
  if ((awaitedBytes -= chunk.length) <= 0) media.emit('block');
});

let turns = 0;
/** @return {Promise<number>} The milliseconds until its whole first block. */
async function jump() {
  awaitedBytes = BLOCK_BYTES;
  const arrived = once(media, 'block', {signal: AbortSignal.timeout(10000)});
  const sent = performance.now();
  await post(`/v1/streams/${id}/jump`, cue(++turns));
  await arrived;
  return performance.now() - sent;
}

const first = [];
const following = [];
for (let round = 0; round < Number(values.rounds); ++round) {
  await sleep(IDLE_MS);
  first.push(await jump());
  for (let i = 0; i < FOLLOWING; ++i) {
    await sleep(200);
    following.push(await jump());
  }
}

/** @param {number[]} samples */
const describe = (samples) =>
  `p50 ${percentile(samples, 0.5).toFixed(1)} ms and at most ` +
  `${percentile(samples, 1).toFixed(1)} ms over ${samples.length} jumps`;
judge(
  `after idling: ${describe(first)}; the others: ${describe(following)}`,
  'the medians within 1 ms',
  percentile(first, 0.5) <= percentile(following, 0.5) + 1,
);
process.exit();
