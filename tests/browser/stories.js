import assert from 'node:assert/strict';
import {before, describe, it} from 'node:test';
import {untilPlayer} from './controls.js';
import {cluster, openPage, sees, seesPlaying} from './fixture.js';

const MARKUP = '<b>Left</b> & "right"';

describe('a story', {concurrency: true}, () => {
  before(() =>
    cluster.storeStory({
      name: 'a/walk',
      title: 'A <walk>',
      scenes: {
        gate: {
          clip: 'plain',
          text: MARKUP,
          choices: [
            {label: 'Stay', to: 'gate'},
            {label: MARKUP, to: 'wood'},
          ],
        },
        wood: {
          clip: 'other',
          from: 4,
          choices: [{label: 'Onward', to: 'hill'}],
        },
        hill: {clip: 'vp9', from: 14, default: 'top'},
        top: {
          clip: 'silent',
          from: 6,
          until: 8,
          choices: [{label: 'Again', to: 'gate'}],
        },
      },
    }),
  );

  it('is clicked through, across clips of different encodings', async (test) => {
    const page = await openPage(test, cluster.url);
    await page.locator('.card', {hasText: 'A <walk>'}).click();
    await sees(page, 'plain', 0);
    assert.equal(
      await page.locator('segue-player .story p').textContent(),
      MARKUP,
    );
    await page.getByRole('button', {name: MARKUP}).click();
    await seesPlaying(page, 'other', 4);
    await page.keyboard.press('1');
    await sees(page, 'vp9', 14);
    // The default follows by itself. The last scene has none, so it waits.
    await sees(page, 'silent', 6);
    await untilPlayer(page, ({ended}) => ended);
    await sees(page, 'silent', 7, 7);
    await page.getByRole('button', {name: 'Again', exact: true}).click();
    await seesPlaying(page, 'plain', 0);
  });

  it('fits a phone, and takes taps', async (test) => {
    const page = await openPage(test, `${cluster.url}/#story=a%2Fwalk`, {
      viewport: {width: 360, height: 740},
      hasTouch: true,
      isMobile: true,
    });
    await page.getByRole('button', {name: MARKUP}).tap();
    await seesPlaying(page, 'other', 4);
    assert.equal(
      await page.evaluate(() => document.documentElement.scrollWidth),
      360,
    );
  });
});
