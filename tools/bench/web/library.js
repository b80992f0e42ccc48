// Times jumps on an idle cluster among four two-hour films, and then among many.
// The films have a very low bit rate, so that they are quick to store. Their
// indexes are as long as those of real films.

import {parseArgs} from 'node:util';
import {LocalCluster} from './local_cluster.js';
import {judge} from './report.js';

const {values} = parseArgs({
  options: {films: {type: 'string', default: '200'}},
});
const FEW = 4;
const MANY = Number(values.films);

const cluster = await LocalCluster.start(
  '--disk-model reddy --cache-mb 0 --survive none',
);
await cluster.makeMedia(
  'minute.mp4',
  `
    -f lavfi -i testsrc2=s=64x36:r=6:d=60 -c:v libx264 -preset veryfast -g 12
    -sc_threshold 0 -b:v 8k`,
);
const film = await cluster.makeMedia(
  'film.mp4',
  '-stream_loop 119 -i minute.mp4 -c copy',
);

let stored = 0;
/**
 * Adds films until there are `count`, and has four viewers jump among them.
 * Among many, most jumps go to a film that has not been played before.
 * @param {number} count
 * @return {Promise<number>} The median jump in milliseconds.
 */
async function medianJump(count) {
  const store = async () => {
    while (stored < count)
      await cluster.segue('put', film, '--name', `film${++stored}`);
  };
  await Promise.all([store(), store(), store()]);
  const report = await cluster.bench(
    '--all-clips --mp4 --streams 4 --dwell 0.5 --transitions 200',
  );
  return report.urgent_ms.p50;
}

const few = await medianJump(FEW);
const many = await medianJump(MANY);
judge(
  `the median jump takes ${few.toFixed(1)} ms among ${FEW} films, and ` +
    `${many.toFixed(1)} ms among ${MANY}`,
  'at most 1.2 times as long',
  many <= 1.2 * few,
);
process.exit();
