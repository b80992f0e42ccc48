import assert from 'node:assert/strict';
import {describe, it} from 'node:test';
import {waitUntil} from '../../tools/bench/web/local_cluster.js';
import {cluster, openPage, seesPlaying, site} from './fixture.js';

describe('the player module', () => {
  it('works on an allowed site, and frees its stream when removed', async (test) => {
    const page = await openPage(test, site);
    await page.setContent(`<script type="module" src="${cluster.url}/player.js"></script>
        <segue-player clip="other" at="3"></segue-player>`);
    await page.getByLabel('Play', {exact: true}).click();
    await seesPlaying(page, 'other', 3);
    await page.locator('segue-player').evaluate((player) => player.remove());
    await waitUntil(
      'no stream is left',
      async () => (await cluster.status()).streams === 0,
    );
  });

  it('spells a codec as the browser wants it', async (test) => {
    const page = await openPage(test, site);
    const spellings = await page.evaluate(async (url) => {
      const {MediaBuffer} = await import(url);
      /** @param {string} codec */
      const spell = (codec) =>
        MediaBuffer.playableType(`audio/mp4; codecs="${codec}"`)?.split('"')[1];
      const codecs = ['opus', 'Opus', 'flac', 'fLaC', 'unknown'];
      const inChromium = codecs.map((codec) => spell(codec)?.toLowerCase());
      // Safari takes only these spellings.
      MediaSource.isTypeSupported = (type) => /"(Opus|fLaC)"/.test(type);
      return [inChromium, codecs.map(spell)];
    }, `${cluster.url}/media_buffer.js`);
    assert.deepEqual(spellings, [
      ['opus', 'opus', 'flac', 'flac', undefined],
      ['Opus', 'Opus', 'fLaC', 'fLaC', undefined],
    ]);
  });

  it('cannot be loaded by any other site', async (test) => {
    const page = await openPage(test, site.replace('127.0.0.1', 'localhost'));
    await assert.rejects(
      page.evaluate((url) => import(url), `${cluster.url}/player.js`),
      /Failed to fetch/,
    );
  });
});
