import assert from 'node:assert/strict';
import {describe, it} from 'node:test';
import {cluster, openPage, site} from './fixture.js';

describe('a clip with renditions', () => {
  it('plays at each level in hls.js', async (test) => {
    const path = await cluster.makeMedia(
      'ladder.mp4',
      '-f lavfi -i testsrc2=s=320x180:r=25:d=6 -f lavfi -i sine=r=48000:d=6 ' +
        '-c:v libx264 -preset veryfast -qp 12 -g 25',
    );
    await cluster.segue('put', path, '--renditions', '108p:200k,72p:80k');
    test.after(() => cluster.segue('rm', 'ladder'));

    const page = await openPage(test, site);
    await page.addScriptTag({url: '/hls.js'});
    const hls = await page.evaluateHandle(async (url) => {
      const video = document.body.appendChild(document.createElement('video'));
      Object.assign(video, {muted: true, autoplay: true, loop: true});
      const hls = new (Reflect.get(window, 'Hls'))();
      hls.on(
        'hlsError',
        (/** @type {unknown} */ _, /** @type {any} */ {fatal, details}) => {
          if (fatal) reportError(new Error(details));
        },
      );
      hls.loadSource(url);
      hls.attachMedia(video);
      await new Promise((resolve) => hls.once('hlsManifestParsed', resolve));
      return hls;
    }, `${cluster.url}/clips/ladder/index.m3u8`);
    const heights = await hls.evaluate(({levels}) =>
      levels.map((/** @type {{height: number}} */ {height}) => height),
    );
    assert.deepEqual(heights, [72, 108, 180]);

    for (const [level, height] of heights.entries()) {
      await hls.evaluate((hls, level) => (hls.currentLevel = level), level);
      // Five frames of the level's height must reach the screen.
      await page.locator('video').evaluate(
        (/** @type {HTMLVideoElement} */ video, height) =>
          new Promise((resolve, reject) => {
            setTimeout(reject, 20_000, new Error(`${height}p did not play`));
            let shown = 0;
            video.requestVideoFrameCallback(function count(_, frame) {
              if (frame.height === height && ++shown === 5) resolve(null);
              else video.requestVideoFrameCallback(count);
            });
          }),
        height,
      );
    }
  });
});
