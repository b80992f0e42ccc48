// A cluster of clips whose colour says which clip and which second is showing,
// and ways to look at a page's video.

import assert from 'node:assert/strict';
import {EventEmitter} from 'node:events';
import {after} from 'node:test';
import {launchChromium} from '../../tools/bench/web/chromium.js';
import {LocalCluster, waitUntil} from '../../tools/bench/web/local_cluster.js';
import {startSite} from '../../tools/bench/web/site.js';

/** @import {Page} from 'playwright-core' */

export const AWKWARD = '<img src=x onerror=alert(1)> é/中 & [1]?#%';
const SECONDS = 16;
const H264 = '-c:v libx264 -preset veryfast';

/** Each clip's size, frame rate, sample rate, container and encoding. */
const CLIPS = /** @type {const} */ ([
  ['plain', '160x90', 25, 48000, 'mp4', H264],
  ['other', '320x180', 30, 44100, 'mp4', `${H264} -profile:v baseline`],
  ['silent', '160x90', 25, 0, 'mp4', H264],
  [
    'vp9',
    '192x108',
    24,
    48000,
    'webm',
    '-c:v libvpx-vp9 -deadline realtime -c:a libopus',
  ],
  [AWKWARD, '160x90', 25, 48000, 'mp4', H264],
]);

/** @param {number} rate */
function sound(rate) {
  return `-f lavfi -i sine=r=${rate}:d=${SECONDS}`;
}

/**
 * @param {LocalCluster} cluster
 * @param {number} i Its place in CLIPS.
 */
export async function putClip(cluster, i) {
  const [name, size, fps, rate, container, encoding] = CLIPS[i];
  // The left half's brightness gives the clip, and the right half's the second.
  const picture =
    `color=s=16x16:r=${fps}:d=${SECONDS},format=gray,` +
    `geq='if(lt(X,8),50*${i},16*floor(T+0.001))',scale=${size},setsar=1,format=yuv420p`;
  const path = await cluster.makeMedia(
    `${i}.${container}`,
    `-f lavfi -i ${picture} ${rate ? sound(rate) : ''} ${encoding} -g ${fps} -keyint_min ${fps}`,
  );
  await cluster.segue('put', path, '--name', name);
}

/** @param {LocalCluster} cluster */
async function putClips(cluster) {
  await Promise.all(CLIPS.map((_, i) => putClip(cluster, i)));
  await cluster.segue(
    'put',
    await cluster.makeMedia('song.m4a', sound(48000)),
    '--name',
    'song',
  );
}

/** Emits what a page posts to the site, as an event named by its path. */
export const posts = new EventEmitter();
export const site = await startSite((path, body) => posts.emit(path, body));
export const cluster = await LocalCluster.start(
  `--disk-model none --nodes 2 --disks-per-node 2 --cors-origin ${site} ` +
    '--packaging-priority normal',
);
const [browser] = await Promise.all([launchChromium(), putClips(cluster)]);
after(() => browser.close());

/**
 * The page is closed when the test ends, and any uncaught error fails it.
 * @param {import('node:test').TestContext} test
 * @param {string} url
 * @param {import('playwright-core').BrowserContextOptions} [options]
 */
export async function openPage(test, url, options) {
  const page = await browser.newPage(options);
  /** @type {string[]} */
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  test.after(async () => {
    await page.close();
    assert.deepEqual(errors, []);
  });
  await page.goto(url);
  return page;
}

/**
 * @param {Page} page
 * @return {Promise<{clip?: string, second: number}>} What its pixels show.
 */
export async function onScreen(page) {
  const pixels = await page
    .locator('video')
    .evaluate((/** @type {HTMLVideoElement} */ video) => {
      const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (
        new OffscreenCanvas(8, 1).getContext('2d')
      );
      pen.drawImage(video, 0, 0, 8, 1);
      return [...pen.getImageData(0, 0, 8, 1).data];
    });
  const drawn = pixels[3] > 0;
  return {
    clip: drawn ? CLIPS[Math.round(pixels[4] / 50)]?.[0] : undefined,
    second: Math.round(pixels[24] / 16),
  };
}

/**
 * Waits until the picture is that clip's, within a stretch of it.
 * @param {Page} page
 * @param {string} clip
 * @param {number} from
 * @param {number} to
 * @return {Promise<number>} The second that it showed.
 */
export async function sees(page, clip, from, to = from + 2) {
  let seen = await onScreen(page);
  await waitUntil(
    `${clip} shows at ${from} s`,
    async () => {
      seen = await onScreen(page);
      return seen.clip === clip && seen.second >= from && seen.second <= to;
    },
    10,
  ).catch((error) =>
    assert.fail(`${error.message}; it shows ${JSON.stringify(seen)}`),
  );
  return seen.second;
}

/**
 * The same, and then until it has played on into the next second.
 * @param {Page} page
 * @param {string} clip
 * @param {number} from
 */
export async function seesPlaying(page, clip, from) {
  await sees(page, clip, (await sees(page, clip, from)) + 1);
}
