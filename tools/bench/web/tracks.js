// Measures how well subtitles keep their time across jumps, and sound across
// changes of language. docs/guides/benchmarking.md has the method.

import {parseArgs} from 'node:util';
import {launchChromium} from './chromium.js';
import {FPS, timeOfFrame} from './frame_recorder.js';
import {makeScratchFolder, numberFlag, seededDraws} from './link_flags.js';
import {LocalCluster} from './local_cluster.js';
import {judge, summarize} from './report.js';
import {startSite} from './site.js';
import {medianSoundMs, openTrackViewer} from './track_viewer.js';
import {makeTracked} from './tracked.js';

const TARGET_SOUND_MS = 50;
const WATCHED_FRAMES = 15;
// Enough for a change to be heard and then measured.
const SECONDS_PER_CHANGE = 2;

const {values: flags} = parseArgs({
  options: {
    jumps: {type: 'string', default: '100'},
    changes: {type: 'string', default: '100'},
    seed: {type: 'string', default: '1'},
  },
});
const jumps = numberFlag(flags, 'jumps', 1);
const changes = numberFlag(flags, 'changes', 1);
const draw = seededDraws(flags.seed);
const lengths = [20 + SECONDS_PER_CHANGE * changes, 30];

const site = await startSite();
const cluster = await LocalCluster.start(`--cors-origin ${site}`);
const folder = makeScratchFolder();
for (const [clip, seconds] of lengths.entries()) {
  const file = await makeTracked(folder, {clip, seconds, kbps: 800});
  await cluster.segue('put', file, '--name', `${clip}`);
}
const browser = await launchChromium();
const page = await browser.newPage();
await page.goto(site);
const {stage, readings, watch} = await openTrackViewer(page, cluster.url);

await stage.evaluate(({player}) => (player.subtitles = 'de'));
/** @type {number[]} */
const apart = [];
for (let jump = 0; jump < jumps; ++jump) {
  const clip = jump % lengths.length;
  const frame = draw((lengths[clip] - 2) * FPS);
  const cue = {clip: `${clip}`, at: timeOfFrame(frame), exact: true};
  await stage.evaluate(({player}, cue) => player.play(cue), cue);
  // A frame with no cue counts as far out as there are such frames in a row.
  let bare = 0;
  for (const shown of await watch((r) => r.clip === clip, WATCHED_FRAMES)) {
    bare = shown.subtitles ? 0 : bare + 1;
    apart.push(shown.subtitles ? shown.subtitleFrames : bare);
  }
}
const worst = Math.max(...apart);
judge(
  `${jumps} jumps: of ${apart.length} frames, ` +
    `${apart.filter((frames) => frames === 0).length} had their own cue, ` +
    `and none was more than ${worst} out`,
  'within one frame',
  worst <= 1,
);

await stage.evaluate(({player}) => player.play({clip: '0'}));
const before = await watch((r) => r.clip === 0 && r.frame > FPS, FPS);
const first = readings.length;
/** @type {number[]} */
const offsets = [];
/** @type {number[]} */
const delays = [];
for (let change = 0; change < changes; ++change) {
  const language = change % 2 === 0 ? 'de' : 'en';
  const askedAt = await stage.evaluate(({player}, language) => {
    const now = performance.now();
    return player.setAudio(language).then(() => now);
  }, language);
  const heard = await watch(({sound}) => sound === language, WATCHED_FRAMES);
  delays.push(heard[0].shownAt - askedAt);
  offsets.push(medianSoundMs(heard));
}
const steps = readings.slice(first + 1).map(({frame, shownAt}, i) => ({
  frames: frame - readings[first + i].frame,
  ms: shownAt - readings[first + i].shownAt,
}));
const furthest = Math.max(...offsets.map(Math.abs));
console.log(`From a change to its sound: ${summarize(delays)}`);
console.log(
  `Of ${steps.length} frames, ${steps.filter(({frames}) => frames !== 1).length} ` +
    'did not follow the one before, and the longest wait for one was ' +
    `${Math.max(...steps.map(({ms}) => ms)).toFixed(0)} ms`,
);
judge(
  `${changes} changes: the sound was ${medianSoundMs(before).toFixed(0)} ms ahead ` +
    `before the first, ${offsets[changes - 1].toFixed(0)} ms after the last, ` +
    `and never more than ${furthest.toFixed(0)} ms out`,
  `within ${TARGET_SOUND_MS} ms`,
  furthest <= TARGET_SOUND_MS,
);
await browser.close();
