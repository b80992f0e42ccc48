// In Chromium, on a loaded cluster: from a click to the first new frame on
// screen, and the gap where one clip runs into the next.

import {setTimeout as sleep} from 'node:timers/promises';
import {parseArgs} from 'node:util';
import {launchChromium} from './chromium.js';
import {LocalCluster, waitUntil} from './local_cluster.js';
import {judge, percentile, summarize} from './report.js';

/** @import {Page} from 'playwright-core' */
/** @import {SeguePlayer} from '../../network_node/web/player.js' */

const {values} = parseArgs({
  options: {clicks: {type: 'string', default: '110'}},
});
const CLICKS = Number(values.clicks);
const JOINS = Math.ceil(CLICKS / 8);
const CLIPS = ['one', 'two', 'three', 'four'];
const WATCH_MS = 400;
const FRAME_MS = 1000 / 30;
// Further apart than a stream reads ahead in WATCH_MS, so that no place is in
// the cache unless it was prefetched.
const SPACING_SECONDS = 6;
const PLACES = 2 * CLICKS + JOINS + 4;
const CLIP_SECONDS =
  8 * Math.ceil(((PLACES / CLIPS.length + 1) * SPACING_SECONDS) / 8);

/** Each is used once. */
const places = Array.from({length: PLACES}, (_, i) => ({
  clip: CLIPS[i % CLIPS.length],
  at: Math.floor(i / CLIPS.length) * SPACING_SECONDS,
  order: Math.random(),
})).sort((a, b) => a.order - b.order);

/** @param {number} count */
function takePlaces(count) {
  return places.splice(0, count).map(({clip, at}) => ({clip, at}));
}

/**
 * @param {Page} page
 * @param {string} selector
 * @return {Promise<number>} Milliseconds from the click to the frame.
 */
async function timeClick(page, selector) {
  const box = await page.locator(selector).first().boundingBox();
  if (!box) throw new Error(`${selector} is not on the page`);
  const outcome = await page
    .locator('segue-player')
    .evaluateHandle((/** @type {SeguePlayer} */ {player}) => ({
      latency: new Promise((done) => {
        player.addEventListener(
          'jump',
          (event) => done(/** @type {CustomEvent} */ (event).detail.latencyMs),
          {once: true},
        );
        // A jump that fails counts as a slow one.
        setTimeout(done, 5000, 5000);
      }),
    }));
  await page.mouse.click(box.x + box.width / 2, box.y + box.height / 2);
  const latency = await outcome.evaluate(({latency}) => latency);
  await sleep(WATCH_MS);
  return latency;
}

/**
 * Makes the page's jump button play each of the cues in turn.
 * @param {Page} page
 * @param {object[]} cues
 */
function loadButton(page, cues) {
  return page
    .locator('segue-player')
    .evaluate((/** @type {SeguePlayer} */ {player}, cues) => {
      const button = /** @type {HTMLElement} */ (
        document.getElementById('surprise')
      );
      button.onclick = (event) =>
        player.play(cues.shift() ?? {}, event.timeStamp);
    }, cues);
}

/**
 * @param {Page} page
 * @param {string} selector
 */
async function timeClicks(page, selector) {
  await timeClick(page, '#surprise');
  const latencies = [];
  while (latencies.length < CLICKS)
    latencies.push(await timeClick(page, selector));
  return latencies;
}

/**
 * @param {Page} page
 * @return {Promise<number[]>} How long the last frame of each scene stayed up.
 */
function timeJoins(page) {
  return page
    .locator('segue-player')
    .evaluate(async (/** @type {SeguePlayer} */ {player, video}) => {
      await player.play({story: 'joins'});
      /** @type {{shownAt: number, time: number}[]} */
      const frames = [];
      while (player.pending || !player.ended) {
        /** @type {?VideoFrameCallbackMetadata} */
        const frame = await new Promise((done) => {
          video.requestVideoFrameCallback((_, metadata) => done(metadata));
          setTimeout(done, 500, null);
        });
        if (frame && !player.pending)
          frames.push({
            shownAt: frame.expectedDisplayTime,
            time: frame.mediaTime,
          });
      }
      // Scenes last two seconds, so a join lies at each multiple of that.
      const scene = (/** @type {number} */ i) =>
        Math.floor((frames[i].time + 0.005) / 2);
      return frames.flatMap(({shownAt}, i) =>
        i > 0 && scene(i) !== scene(i - 1)
          ? [shownAt - frames[i - 1].shownAt]
          : [],
      );
    });
}

/**
 * @param {string} name
 * @param {number} links
 * @param {(from: number, next: string) => object} link
 */
function chain(name, links, link) {
  const scenes = takePlaces(links + 1).map(({clip, at}, i) => [
    `s${i}`,
    {clip, from: at, until: at + 2, ...(i < links && link(at, `s${i + 1}`))},
  ]);
  return {name, scenes: Object.fromEntries(scenes)};
}

const cluster = await LocalCluster.start('--disk-model reddy --survive none');
await cluster.putBenchClips(CLIPS, CLIP_SECONDS);
await cluster.storeStory(
  chain('choices', CLICKS, (from, to) => ({
    until: from + SPACING_SECONDS,
    choices: [{label: 'Next', to}],
  })),
);
await cluster.storeStory(chain('joins', JOINS, (_, next) => ({default: next})));
cluster.startLoad('--load 0.8 --dwell 20 --seconds 3600 --no-cache');
const browser = await launchChromium();
await waitUntil(
  'the load is on',
  async () => (await cluster.status()).streams >= 256,
  60,
);

const page = await browser.newPage({viewport: {width: 1280, height: 900}});
await page.goto(cluster.url);
await page.locator('.card').first().waitFor();
await loadButton(page, [...takePlaces(CLICKS + 1), {story: 'choices'}]);
const jumps = await timeClicks(page, '#surprise');
const choices = await timeClicks(page, '.choice');
// A fresh page, whose timeline starts at 0.
await page.goto(cluster.url);
await page.mouse.click(1, 1);
const gaps = await timeJoins(page);
const {streams, disks} = await cluster.status();
await browser.close();

const busy = disks.reduce((sum, disk) => sum + disk.busy, 0) / disks.length;
console.log(
  `${streams} viewers; the disks are ${(100 * busy).toFixed(0)}% busy`,
);
judge(
  `jump to uncached video: ${summarize(jumps)}`,
  'p95 at most 250 ms',
  percentile(jumps, 0.95) <= 250,
);
judge(
  `story choice: ${summarize(choices)}`,
  'p95 at most 100 ms',
  percentile(choices, 0.95) <= 100,
);
judge(
  `last frame of a clip to first of the next: ${summarize(gaps)}`,
  `at most two frames (${(2 * FRAME_MS).toFixed(0)} ms)`,
  gaps.length === JOINS && Math.max(...gaps) <= 2 * FRAME_MS + 1,
);
process.exit();
