// In Chromium, on a loaded cluster: from a click to the first new frame on
// screen, and the gap where one clip runs into the next.

import {setTimeout as sleep} from 'node:timers/promises';
import {parseArgs} from 'node:util';
import {launchChromium} from './chromium.js';
import {LocalCluster, waitUntil} from './local_cluster.js';
import {judge, percentile, summarize} from './report.js';

/** @import {Page} from 'playwright-core' */
/** @import {SeguePlayer} from '../../../network_node/web/player.js' */

const {values} = parseArgs({
  options: {
    clicks: {type: 'string', default: '110'},
    // A comma-separated list of the PARTS below.
    parts: {type: 'string', default: 'jumps,choices,hasty,joins'},
  },
});
const CHOSEN = values.parts.split(',');
const CLICKS = Number(values.clicks);
const JOINS = Math.ceil(CLICKS / 8);
const CLIPS = ['one', 'two', 'three', 'four'];
const WATCH_MS = 400;
const FRAME_MS = 1000 / 30;
// Further apart than a stream reads ahead in WATCH_MS, so that no place is in
// the cache unless it was prefetched.
const SPACING_SECONDS = 6;
const PLACES = CHOSEN.length * (CLICKS + 1);
const CLIP_SECONDS =
  8 * Math.ceil(((PLACES / CLIPS.length + 1) * SPACING_SECONDS) / 8);

/** Each is used once. */
const places = Array.from({length: PLACES}, (_, i) => ({
  clip: CLIPS[i % CLIPS.length],
  at: Math.floor(i / CLIPS.length) * SPACING_SECONDS + 1,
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
  const latencies = [];
  while (latencies.length < CLICKS)
    latencies.push(await timeClick(page, selector));
  return latencies;
}

/**
 * @param {Page} page
 * @return {Promise<number[]>} The longest wait for a frame around each join.
 */
function timeJoins(page) {
  return page
    .locator('segue-player')
    .evaluate(async (/** @type {SeguePlayer} */ {player, video}) => {
      await player.play({story: 'joins'});
      /** @type {{shownAt: number, scene: unknown}[]} */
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
            scene: player.scene,
          });
      }
      const waits = frames.map(
        ({shownAt}, i) => shownAt - (frames[i - 1]?.shownAt ?? shownAt),
      );
      // The scene may be seen to change a frame early or late.
      return frames.flatMap(({scene}, i) =>
        i > 0 && scene !== frames[i - 1].scene
          ? [Math.max(...waits.slice(Math.max(i - 2, 0), i + 3))]
          : [],
      );
    });
}

/**
 * Stores a story whose scenes follow one another.
 * @param {string} name
 * @param {number} links
 * @param {(from: number, later: string[]) => object} link
 */
function storeChain(name, links, link) {
  const names = Array.from({length: links + 1}, (_, i) => `s${i}`);
  const scenes = takePlaces(links + 1).map(({clip, at}, i) => [
    names[i],
    {
      clip,
      from: at,
      until: at + 1.5,
      ...(i < links && link(at, names.slice(i + 1))),
    },
  ]);
  return cluster.storeStory({name, scenes: Object.fromEntries(scenes)});
}

/**
 * Each scene offers the next few, and the first is always taken. So a choice has
 * been on offer for that many clicks, of about half a second each.
 * @param {Page} page
 * @param {number} offered
 */
async function timeChoices(page, offered) {
  const story = `choices-${offered}`;
  await storeChain(story, CLICKS, (from, later) => ({
    until: from + SPACING_SECONDS,
    choices: later.slice(0, offered).map((to) => ({label: to, to})),
  }));
  await loadButton(page, [{story}]);
  await timeClick(page, '#surprise');
  await sleep((offered - 1) * WATCH_MS);
  return timeClicks(page, '.choice');
}

/** @type {Record<string, (page: Page) => Promise<void>>} */
const PARTS = {
  async jumps(page) {
    await loadButton(page, takePlaces(CLICKS + 1));
    await timeClick(page, '#surprise');
    const times = await timeClicks(page, '#surprise');
    judge(
      `jump to uncached video: ${summarize(times)}`,
      'p95 at most 250 ms',
      percentile(times, 0.95) <= 250,
    );
  },
  async choices(page) {
    const times = await timeChoices(page, 8);
    judge(
      `story choice, on offer for about 4 s: ${summarize(times)}`,
      'p95 at most 100 ms',
      percentile(times, 0.95) <= 100,
    );
  },
  async hasty(page) {
    const times = await timeChoices(page, 1);
    judge(
      `story choice, on offer for about 0.5 s: ${summarize(times)}`,
      'p95 at most 100 ms',
      percentile(times, 0.95) <= 100,
    );
  },
  async joins(page) {
    await storeChain('joins', JOINS, (_, [next]) => ({default: next}));
    await page.mouse.click(1, 1);
    const waits = await timeJoins(page);
    judge(
      `wait for a frame where clips join: ${summarize(waits)}`,
      `at most two frames (${(2 * FRAME_MS).toFixed(0)} ms)`,
      waits.length === JOINS && Math.max(...waits) <= 2 * FRAME_MS + 1,
    );
  },
};
if (!CHOSEN.every((part) => part in PARTS)) {
  console.error(`--parts takes any of ${Object.keys(PARTS)}`);
  process.exit(2);
}

const cluster = await LocalCluster.start('--disk-model reddy --survive none');
await cluster.putBenchClips(CLIPS, CLIP_SECONDS);
cluster.startLoad('--load 0.8 --dwell 20 --seconds 3600 --no-cache');
const browser = await launchChromium();
await waitUntil(
  'the load is on',
  async () => (await cluster.status()).streams >= 256,
  60,
);
for (const part of CHOSEN) {
  const page = await browser.newPage({viewport: {width: 1280, height: 900}});
  await page.goto(cluster.url);
  await page.locator('.card').first().waitFor();
  await PARTS[part](page);
  await page.close();
}
const {streams, disks} = await cluster.status();
const busy = disks.reduce((sum, disk) => sum + disk.busy, 0) / disks.length;
console.log(
  `${streams} viewers; the disks are ${(100 * busy).toFixed(0)}% busy`,
);
await browser.close();
process.exit();
