// 2,000 viewers start one clip within two seconds, over the HTTP stream API,
// on the default cluster.

import {once} from 'node:events';
import {connect} from 'node:net';
import {setTimeout as sleep} from 'node:timers/promises';
import {LocalCluster} from './local_cluster.js';
import {judge, summarize} from './report.js';

const VIEWERS = 2000;
const RAMP_MS = 2000;
const CLIP_SECONDS = 16;
const TICKS_PER_MS = 360;
const CUE = '{"clip": "premiere"}';
// All viewers read into this. Node's HTTP client allocates for each read, and
// would be what the benchmark measured.
const landing = Buffer.alloc(1 << 20);

/**
 * Follows an MP4's boxes without keeping the samples.
 * @param {(playMs: number) => void} onFragment Runs at its last byte.
 * @return {(chunk: Buffer) => void}
 */
function followFragments(onFragment) {
  /** @type {Buffer} */
  let held = Buffer.alloc(0);
  let samplesLeft = 0;
  let playMs = 0;
  return (chunk) => {
    held = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    for (;;) {
      let used = Math.min(samplesLeft, held.length);
      if (used > 0) {
        if ((samplesLeft -= used) === 0) onFragment(playMs);
      } else if (held.length < 8) {
        break;
      } else if (held.toString('latin1', 4, 8) === 'mdat') {
        samplesLeft = held.readUInt32BE();
      } else if ((used = held.readUInt32BE()) > held.length) {
        break;
      } else if (held.toString('latin1', 4, 8) === 'moof') {
        playMs =
          Number(held.readBigUInt64BE(held.indexOf('tfdt') + 8)) / TICKS_PER_MS;
      }
      held = held.subarray(used);
    }
    held = Buffer.from(held);
  };
}

/**
 * Play starts with the first fragment. One that comes after its play time is a
 * stall.
 * @param {string} node
 */
async function watch(node) {
  const viewer = {
    askedAt: performance.now(),
    startedAt: NaN,
    stalls: 0,
    playedMs: 0,
  };
  let origin = NaN;
  const takeMedia = followFragments((playMs) => {
    const now = performance.now();
    if (playMs === 0) origin = viewer.startedAt = now;
    if (now > origin + playMs) {
      ++viewer.stalls;
      origin = now - playMs;
    }
    viewer.playedMs = playMs;
  });
  // Each head arrives in one read. Asking in HTTP/1.0 gets the media unchunked.
  /** @type {(bytes: Buffer) => void} */
  let take = (opened) => {
    const stream = /^Location: (\S+)/m.exec(opened.toString())?.[1];
    if (!stream) return void socket.destroy();
    socket.write(`GET ${stream}/media HTTP/1.0\r\n\r\n`);
    take = (head) =>
      (take = takeMedia)(head.subarray(head.indexOf('\r\n\r\n') + 4));
  };
  const {hostname: host, port} = new URL(node);
  const callback = (/** @type {number} */ bytes) => {
    take(landing.subarray(0, bytes));
    return true;
  };
  const socket = connect({
    host,
    port: Number(port),
    onread: {buffer: landing, callback},
  });
  socket.write(
    `POST /v1/streams HTTP/1.1\r\nHost: ${host}\r\nContent-Length: ${CUE.length}\r\n\r\n${CUE}`,
  );
  await once(socket, 'close');
  return viewer;
}

const cluster = await LocalCluster.start('');
await cluster.putBenchClips(['premiere'], CLIP_SECONDS);
const nodes = cluster.description.http;
const viewers = await Promise.all(
  Array.from({length: VIEWERS}, async (_, i) => {
    await sleep((i * RAMP_MS * 0.9) / VIEWERS);
    return watch(nodes[i % nodes.length]);
  }),
);

const served = viewers.filter(
  ({playedMs}) => playedMs >= (CLIP_SECONDS - 1) * 1000,
);
const stalls = viewers.reduce((sum, viewer) => sum + viewer.stalls, 0);
const asked = viewers.map(({askedAt}) => askedAt);
const rampMs = Math.max(...asked) - Math.min(...asked);
let reads = 0;
for (const node of nodes) {
  const metrics = await (await fetch(`${node}/metrics`)).text();
  reads += Number(/^segue_cache_misses_total (\S+)/m.exec(metrics)?.[1]);
}
console.log(
  `first fragment: ${summarize(served.map((viewer) => viewer.startedAt - viewer.askedAt))}`,
);
judge(
  `${served.length} of ${VIEWERS} viewers, who started within ${rampMs.toFixed(0)} ms, ` +
    `saw the whole clip, with ${stalls} stalls and ${reads} disk reads`,
  'all served, no stall',
  served.length === VIEWERS && stalls === 0 && rampMs <= RAMP_MS,
);
process.exit();
