// Has viewers jump about in real H.264 and AAC, taken as MP4, and times the
// first picture of each jump.

import {parseArgs} from 'node:util';
import {LocalCluster} from './local_cluster.js';
import {judge} from './report.js';

// The picture's size and bit rate, the viewers, and the target for p99 in
// milliseconds. The sound adds 96 kb/s.
const WORKLOADS = {
  reddy: {disks: 16, size: '1280x720', kbps: 1504, viewers: 256, p99: 70},
  hdd: {disks: 4, size: '1920x1080', kbps: 7904, viewers: 300, p99: 40},
};
const CLIPS = 8;

const {values} = parseArgs({
  options: {
    'disk-model': {type: 'string', default: 'hdd'},
    runs: {type: 'string', default: '3'},
  },
});
const model = values['disk-model'];
if (model !== 'reddy' && model !== 'hdd')
  throw new Error('--disk-model must be hdd or reddy');
const {disks, size, kbps, viewers, p99} = WORKLOADS[model];

const cluster = await LocalCluster.start(
  `--nodes 4 --disks-per-node ${disks / 4} --disk-model ${model} ` +
    '--cache-mb 0 --survive none',
);
// The noise comes and goes, so the bit rate varies as a film's does. Two passes
// make its mean exact.
for (const pass of [1, 2])
  await cluster.makeMedia(
    'short.mp4',
    `
    -y
    -f lavfi -i testsrc2=s=${size}:r=30:d=12,noise=alls=10:allf=t:enable=lt(t\\,4)
    -f lavfi -i sine=r=48000:d=12 -c:v libx264 -preset veryfast -g 60
    -b:v ${kbps}k -maxrate ${1.5 * kbps}k -bufsize ${2 * kbps}k -b:a 96k -pass ${pass}`,
  );
const film = await cluster.makeMedia(
  'film.mp4',
  '-stream_loop 9 -i short.mp4 -c copy',
);
for (let i = 0; i < CLIPS; ++i)
  await cluster.segue('put', film, '--name', `film${i}`);
console.log(await cluster.segue('ls'));

for (let run = 1; run <= Number(values.runs); ++run) {
  const {
    streams,
    refused,
    stalls,
    first_picture_ms: picture,
    urgent_ms: urgent,
    disk_busy: busy,
  } = await cluster.bench(
    `--all-clips --mp4 --streams ${viewers} --dwell 20 --transitions 1000 --seed ${run}`,
  );
  judge(
    `${streams} streams, ${refused} refused, ${stalls} stalls; first picture ` +
      `p50 ${picture.p50.toFixed(1)} ms, p99 ${picture.p99.toFixed(1)} ms; urgent ` +
      `p50 ${urgent.p50.toFixed(1)} ms, p99 ${urgent.p99.toFixed(1)} ms; disks ` +
      `${(100 * busy).toFixed(0)}% busy`,
    `no refusal, no stall, first picture p99 ${p99} ms`,
    refused + stalls === 0 && picture.p99 <= p99,
  );
}
process.exit();
