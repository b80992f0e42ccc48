import {describe, it} from 'node:test';
import {
  AWKWARD,
  cluster,
  openPage,
  sees,
  seesPlaying,
  site,
} from './fixture.js';

/** @import {Page} from 'playwright-core' */

/**
 * @param {import('node:test').TestContext} test
 * @param {string} path
 */
async function play(test, path) {
  const page = await openPage(test, site);
  await page.addScriptTag({url: '/hls.js'});
  await page.evaluate((url) => {
    const video = document.body.appendChild(document.createElement('video'));
    Object.assign(video, {
      muted: true,
      autoplay: true,
      crossOrigin: 'anonymous',
    });
    if (!url.includes('.m3u8')) return void (video.src = url);
    const hls = new (Reflect.get(window, 'Hls'))();
    hls.on(
      'hlsError',
      (/** @type {unknown} */ _, /** @type {any} */ {fatal, details}) => {
        if (fatal) reportError(new Error(details));
      },
    );
    hls.loadSource(url);
    hls.attachMedia(video);
  }, cluster.url + path);
  return page;
}

/**
 * @param {Page} page
 * @param {number} time
 */
function seek(page, time) {
  return page
    .locator('video')
    .evaluate(
      (/** @type {HTMLVideoElement} */ video, time) =>
        (video.currentTime = time),
      time,
    );
}

describe('on another site', {concurrency: true}, () => {
  for (const [player, file] of [
    ['a plain video element', 'video.mp4'],
    ['hls.js', 'index.m3u8'],
  ]) {
    it(`${player} plays and seeks`, async (test) => {
      const page = await play(
        test,
        `/clips/${encodeURIComponent(AWKWARD)}/${file}`,
      );
      await seesPlaying(page, AWKWARD, 0);
      await seek(page, 13.5);
      await seesPlaying(page, AWKWARD, 13);
      await seek(page, 5.5);
      await seesPlaying(page, AWKWARD, 5);
    });
  }

  it('hls.js plays across the joins of a stitched playlist', async (test) => {
    const page = await play(
      test,
      '/stitch/index.m3u8?clip=plain&from=4&until=6&clip=other&from=10',
    );
    await sees(page, 'plain', 4);
    await seesPlaying(page, 'other', 10);
  });
});
