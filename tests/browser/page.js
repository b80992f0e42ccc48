import assert from 'node:assert/strict';
import {describe, it} from 'node:test';
import {stateOf, tell, untilPlayer} from './controls.js';
import {
  AWKWARD,
  cluster,
  onScreen,
  openPage,
  sees,
  seesPlaying,
} from './fixture.js';

describe('the page', {concurrency: 2}, () => {
  it('plays a clip from the library, seeks, and shows the latency', async (test) => {
    const page = await openPage(test, cluster.url);
    await page.locator('.card', {hasText: 'plain'}).click();
    await seesPlaying(page, 'plain', 0);
    await page.getByLabel('Position').fill('12');
    await seesPlaying(page, 'plain', 12);
    assert.match(await page.locator('.latency').innerText(), /^\d+ ms$/);
    assert.match(await page.locator('.time').innerText(), /^0:1\d \/ 0:16$/);
  });

  it('jumps between clips of every kind', async (test) => {
    const page = await openPage(test, `${cluster.url}/#clip=silent`);
    await sees(page, 'silent', 0);
    for (const clip of ['plain', 'other', 'vp9', 'silent']) {
      await tell(page, 'play', {clip, at: 7});
      await seesPlaying(page, clip, 7);
    }
    await tell(page, 'play', {clip: 'song', at: 3});
    await untilPlayer(
      page,
      ({clip, position}) => clip === 'song' && position > 3.5,
    );
    await tell(page, 'play', {clip: 'plain', at: 2});
    await seesPlaying(page, 'plain', 2);
  });

  it('is driven by the keyboard', async (test) => {
    const page = await openPage(test, `${cluster.url}/#clip=plain`);
    await sees(page, 'plain', 0);
    await page.keyboard.press('k');
    await untilPlayer(page, ({still}) => still);
    const {second} = await onScreen(page);
    await page.keyboard.press('ArrowRight');
    await page.keyboard.press('ArrowRight');
    await sees(page, 'plain', second + 9);
    assert.ok((await stateOf(page)).still);
    await page.keyboard.press('Space');
    await seesPlaying(page, 'plain', second + 9);
  });

  it('rewinds to the start and plays on, then fast-forwards to the end', async (test) => {
    const page = await openPage(test, `${cluster.url}/#clip=plain&at=12`);
    await sees(page, 'plain', 12);
    for (const key of 'jj') await page.keyboard.press(key);
    await untilPlayer(page, ({speed}) => speed === -4);
    await untilPlayer(page, ({speed}) => speed === 1);
    await seesPlaying(page, 'plain', 0);
    for (const key of 'lll') await page.keyboard.press(key);
    await untilPlayer(page, ({speed, ended}) => speed === 8 && ended);
    await page.keyboard.press('k');
    await seesPlaying(page, 'plain', 0);
  });

  it('fills its buffer in a pause, and carries on after it', async (test) => {
    const page = await openPage(test, `${cluster.url}/#clip=plain`);
    await sees(page, 'plain', 0);
    await page.keyboard.press('k');
    await untilPlayer(page, ({still, buffered}) => still && buffered > 8);
    await page.keyboard.press('k');
    await seesPlaying(page, 'plain', 5);
  });

  it('plays queued clips in turn, also one queued after the end', async (test) => {
    const page = await openPage(test, `${cluster.url}/#clip=plain&at=14`);
    await sees(page, 'plain', 14);
    await tell(page, 'queue', {clip: 'song', at: 15});
    await tell(page, 'queue', {clip: 'other', at: 14});
    await untilPlayer(page, ({clip}) => clip === 'song');
    await sees(page, 'other', 14);
    await untilPlayer(page, ({ended}) => ended);
    await page.getByLabel('Queue silent').click();
    await seesPlaying(page, 'silent', 0);
  });

  it('ends up at the last of many quick jumps', async (test) => {
    const page = await openPage(test, `${cluster.url}/#clip=plain`);
    await sees(page, 'plain', 0);
    const clips = ['other', 'song', 'vp9', 'silent'];
    await Promise.all(
      [...clips, ...clips].map((clip, at) => tell(page, 'play', {clip, at})),
    );
    await seesPlaying(page, 'silent', 7);
  });

  it('lands a jump that comes while the browser is still taking the one before', async (test) => {
    const page = await openPage(test, `${cluster.url}/#clip=plain`);
    await sees(page, 'plain', 0);
    // Each change between sound and video now takes the browser a second.
    await page.evaluate(() => {
      const listen = MediaSource.prototype.addEventListener;
      /** @type {(this: MediaSource, type: string, then: () => void) => void} */
      const listenLate = function (type, then) {
        listen.call(this, type, () => setTimeout(then, 1000), {once: true});
      };
      Reflect.set(MediaSource.prototype, 'addEventListener', listenLate);
    });
    for (const at of [2, 5, 8]) {
      await tell(page, 'play', {clip: 'song', at});
      await tell(page, 'play', {clip: 'silent', at});
      await seesPlaying(page, 'silent', at);
    }
  });

  it('says why a jump was refused, and plays on', async (test) => {
    const page = await openPage(test, `${cluster.url}/#clip=plain`);
    await sees(page, 'plain', 0);
    await page.evaluate(() => (location.hash = '#clip=missing'));
    await page.locator('.notice', {hasText: 'missing'}).waitFor();
    await seesPlaying(page, 'plain', (await onScreen(page)).second);
  });

  it('shows a name as text, with its poster, and asks no other host', async (test) => {
    const page = await openPage(test, cluster.url);
    const card = page.locator('.card', {hasText: AWKWARD});
    await card.click();
    await sees(page, AWKWARD, 0);
    assert.equal(await page.locator('#title').textContent(), AWKWARD);
    await card
      .locator('img')
      .evaluate((/** @type {HTMLImageElement} */ image) => image.decode());
    const urls = await page.evaluate(() =>
      performance.getEntriesByType('resource').map(({name}) => name),
    );
    assert.deepEqual(
      urls.filter((url) => !url.startsWith(cluster.url)),
      [],
    );
  });

  it('shows the table, the nodes and their health', async (test) => {
    const page = await openPage(test, cluster.url);
    await page.getByText('Healthy').waitFor();
    assert.equal(await page.locator('#nodes .up').count(), 4);
    await page.locator('#forward', {hasText: '/s'}).waitFor();
  });
});
