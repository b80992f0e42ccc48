// Runs `segue bench` alone, and then beside twenty unthrottled downloads.

import {parseArgs} from 'node:util';
import {LocalCluster} from './local_cluster.js';
import {judge} from './report.js';

const {values} = parseArgs({
  options: {seconds: {type: 'string', default: '60'}},
});
const DOWNLOADS = 20;

const cluster = await LocalCluster.start(
  '--disk-model reddy --cache-mb 0 --survive none',
);
await cluster.putBenchClips(['film'], 240);
const nodes = cluster.description.http;
const tally = {bytes: 0, failures: 0};

/** @param {string} label */
async function bench(label) {
  const report = await cluster.bench(
    `--load 0.8 --dwell 20 --seconds ${values.seconds}`,
  );
  const {
    streams,
    refused,
    transitions,
    stalls,
    urgent_ms: urgent,
    disk_busy: busy,
  } = report;
  console.log(
    `${label}: ${streams} streams, ${refused} refused, ${stalls} stalls, ` +
      `p50 ${urgent.p50.toFixed(0)} ms and p99 ${urgent.p99.toFixed(0)} ms over ` +
      `${transitions} jumps, disks ${(100 * busy).toFixed(0)}% busy`,
  );
  return report;
}

/**
 * Downloads again and again. Half ask for a range, as a player would.
 * @param {number} i
 */
async function download(i) {
  const url = `${nodes[i % nodes.length]}/clips/film/video.mp4`;
  const headers = i < DOWNLOADS / 2 ? {Range: 'bytes=0-'} : undefined;
  for (;;) {
    const response = await fetch(url, {headers});
    if (!response.ok) ++tally.failures;
    await response.body?.pipeTo(
      new WritableStream({
        write: (chunk) => void (tally.bytes += chunk.length),
      }),
    );
  }
}

const alone = await bench('alone');
const began = performance.now();
for (let i = 0; i < DOWNLOADS; ++i) download(i).catch(() => ++tally.failures);
const beside = await bench(`beside ${DOWNLOADS} downloads`);
const ratio = beside.urgent_ms.p99 / alone.urgent_ms.p99;
const megabytesPerSecond = tally.bytes / 1000 / (performance.now() - began);
judge(
  `p99 is ${ratio.toFixed(2)} times that alone; the downloads got ` +
    `${megabytesPerSecond.toFixed(1)} MB/s and ${tally.failures} failed`,
  'no stall, no refusal, p99 within 20%',
  ratio <= 1.2 && beside.stalls + beside.refused + tally.failures === 0,
);
process.exit();
