// Times a story's choices from the click to the picture, read from its pixels,
// behind an emulated link and on a loaded cluster.
// docs/guides/benchmarking.md has the method and the flags.

import {setTimeout as sleep} from 'node:timers/promises';
import {parseArgs} from 'node:util';
import {
  EmulatedLink,
  enterNetworkNamespace,
  findTrace,
} from './emulated_link.js';
import {FPS, timeOfFrame} from './frame_recorder.js';
import {storeLibrary} from './ladder.js';
import {
  COMMON_FLAGS,
  libraryFor,
  makeScratchFolder,
  numberFlag,
  reportErrorsBriefly,
  seededDraws,
} from './link_flags.js';
import {LocalCluster, waitUntil} from './local_cluster.js';
import {openViewer} from './remote_viewer.js';
import {judge, summarize} from './report.js';
import {startSite} from './site.js';
import {analyze, figuresOf} from './viewing.js';

// The scenes that are taken lie in the first three, and the others in the last.
const CLIPS = 4;
const TARGET_P95_MS = 70;
// The viewers who fill the default cluster of `reddy` disks at load 1.
const FULL_STREAMS = 320;

reportErrorsBriefly();
const {values: flags} = parseArgs({
  options: {
    ...COMMON_FLAGS,
    'trace': {type: 'string', default: 'steady'},
    'round-trip': {type: 'string', default: '100'},
    'choices': {type: 'string', default: '60'},
    'offer-seconds': {type: 'string', default: '4'},
    'load': {type: 'string', default: '0.8'},
  },
});
const choices = Math.floor(numberFlag(flags, 'choices', 1));
const offerSeconds = numberFlag(flags, 'offer-seconds', 0.5);
const load = numberFlag(flags, 'load', 0);
const roundTripMs = numberFlag(flags, 'round-trip', 0);
// A scene starts anywhere in the 2 s between two keyframes, and outlasts its
// offer. No two that are taken overlap, so none has been read before.
const sceneSeconds = offerSeconds + 1;
const spacingSeconds = 2 * Math.ceil(sceneSeconds / 2) + 2;
const placesPerClip = Math.ceil((choices + 1) / (CLIPS - 1));
const library = libraryFor(flags, CLIPS, placesPerClip * spacingSeconds);
const draw = seededDraws(flags.seed);

/**
 * @param {number} clip
 * @param {number} place
 */
function drawStart(clip, place) {
  return {clip, frame: place * spacingSeconds * FPS + draw(2 * FPS)};
}

/**
 * Each scene offers the next, and one that is never taken, in either order.
 * @param {{clip: number, frame: number}[]} starts
 * @param {string[]} names Of the clips.
 */
function scenesFor(starts, names) {
  const part = (/** @type {typeof starts[0]} */ {clip, frame}) => {
    const from = Number(timeOfFrame(frame).toFixed(3));
    return {clip: names[clip], from, until: from + sceneSeconds};
  };
  /** @type {Record<string, object>} */
  const scenes = {};
  for (const [i, start] of starts.entries()) {
    scenes[`taken${i}`] = part(start);
    if (i === starts.length - 1) break;
    const offered = [`taken${i + 1}`, `other${i}`];
    if (draw(2)) offered.reverse();
    Object.assign(scenes[`taken${i}`], {
      choices: offered.map((to) => ({label: to, to})),
    });
    scenes[`other${i}`] = part(drawStart(CLIPS - 1, i % placesPerClip));
  }
  return scenes;
}

enterNetworkNamespace();
const trace = findTrace(flags.trace, makeScratchFolder());
const link = await EmulatedLink.start(trace, {roundTripMs});

console.error('Preparing the clips and the load');
const cluster = await LocalCluster.start(
  '--disk-model reddy --survive none --cors-origin *',
  flags.cluster,
);
const names = await storeLibrary(cluster, library);
const starts = Array.from({length: choices + 1}, (_, i) =>
  drawStart(i % (CLIPS - 1), Math.floor(i / (CLIPS - 1))),
);
await cluster.storeStory({name: 'choices', scenes: scenesFor(starts, names)});
if (load > 0) {
  cluster.startLoad(`--load ${load} --dwell 20 --seconds 0 --no-cache`);
  await waitUntil(
    'the load is on',
    async () =>
      (await cluster.status()).streams >= Math.floor(load * FULL_STREAMS),
    120,
  );
}

const [{width, height}] = library.ladder;
const {browser, page, viewer} = await openViewer(link, await startSite(), {
  player: 'segue',
  script: `${cluster.url}/player.js`,
  server: cluster.url,
  names,
  width,
  height,
  exact: true,
});
console.error(`Making ${choices} choices`);
await viewer.evaluate(({playStory}) => playStory('choices'));
await waitUntil('the story plays', () =>
  viewer.evaluate(({recording}) => recording().frames.length),
);
for (let i = 1; i <= choices; ++i) {
  await viewer.evaluate(
    ({chooseOnClick}, {scene, start}) => chooseOnClick(scene, start),
    {scene: `taken${i}`, start: starts[i]},
  );
  await sleep(offerSeconds * 1000);
  await page.mouse.click(1, 1);
}
await sleep(offerSeconds * 1000);
const viewing = analyze(await viewer.evaluate(({recording}) => recording()));
const {streams, disks} = await cluster.status();
await browser.close();

const figures = figuresOf([viewing]);
const busy = disks.reduce((sum, disk) => sum + disk.busy, 0) / disks.length;
if (flags.json) {
  const cluster = {streams, disk_busy: busy};
  console.log(JSON.stringify({flags, ...figures, cluster, timeline: viewing}));
} else {
  judge(
    `click to picture: ${summarize(viewing.jumps.map(({ms}) => ms))}; ` +
      `${figures.on_frame} on the right frame, ` +
      `${figures.stalled_seconds.toFixed(1)} s stalled, mean height ` +
      `${figures.mean_height.toFixed(0)}, ${figures.errors} errors; ${streams} ` +
      `viewers, disks ${(100 * busy).toFixed(0)}% busy`,
    `p95 at most ${TARGET_P95_MS} ms`,
    figures.jump_p95_ms <= TARGET_P95_MS,
  );
}
// A pipe may not have taken all the output yet.
process.stdout.write('', () => process.exit());
