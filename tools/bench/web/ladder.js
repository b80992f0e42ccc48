// The benchmarks' numbered clips, in a ladder of renditions.

import {makeNumbered} from './numbered.js';

/** @import {LocalCluster} from './local_cluster.js' */

/**
 * @typedef {{width: number, height: number, kbps: number}} Rung
 * @type {Record<string, Rung[]>} From the top down.
 */
export const LADDERS = {
  '2M': [
    {width: 640, height: 360, kbps: 2000},
    {width: 480, height: 270, kbps: 1000},
    {width: 320, height: 180, kbps: 400},
  ],
  '8M': [
    {width: 1280, height: 720, kbps: 8000},
    {width: 960, height: 540, kbps: 4000},
    {width: 640, height: 360, kbps: 1500},
    {width: 320, height: 180, kbps: 400},
  ],
};

/**
 * @typedef {object} Library
 * @property {Rung[]} ladder
 * @property {number} clips
 * @property {number} seconds Of each clip.
 * @property {boolean} renditions False if Segue stores only the top rung.
 * @property {string} cache The folder of encoded media.
 */

/**
 * @param {Library} library
 * @param {number} clip
 * @param {Rung} rung
 */
export function encodeRung({seconds, cache}, clip, {width, height, kbps}) {
  return makeNumbered({clip, seconds, size: `${width}x${height}`, kbps, cache});
}

/**
 * Stores those of the clips that the cluster lacks.
 * @param {LocalCluster} cluster
 * @param {Library} library
 * @return {Promise<string[]>} Their names, by clip number.
 */
export function storeLibrary(cluster, library) {
  const [top, ...lower] = library.ladder;
  const rungs = lower.map(({height, kbps}) => `${height}p:${kbps}k`).join();
  const flags = library.renditions ? ['--renditions', rungs] : [];
  const kind = `${top.height}p-${library.seconds}s${flags.length ? '-ladder' : ''}`;
  return Promise.all(
    Array.from({length: library.clips}, async (_, clip) => {
      const name = `${kind}-${clip}`;
      if (!(await fetch(`${cluster.url}/v1/clips/${name}`)).ok) {
        const file = await encodeRung(library, clip, top);
        await cluster.segue('put', file, '--name', name, ...flags);
      }
      return name;
    }),
  );
}
