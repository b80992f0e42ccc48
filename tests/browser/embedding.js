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

  it('cannot be loaded by any other site', async (test) => {
    const page = await openPage(test, site.replace('127.0.0.1', 'localhost'));
    await assert.rejects(
      page.evaluate((url) => import(url), `${cluster.url}/player.js`),
      /Failed to fetch/,
    );
  });
});
