// Subtitles, sound tracks, chapters and seek pictures in Segue's own player.

import assert from 'node:assert/strict';
import {readFileSync} from 'node:fs';
import {before, describe, it} from 'node:test';
import {FPS, timeOfFrame} from '../../tools/bench/web/frame_recorder.js';
import {makeScratchFolder} from '../../tools/bench/web/link_flags.js';
import {waitUntil} from '../../tools/bench/web/local_cluster.js';
import {percentile} from '../../tools/bench/web/report.js';
import {
  medianSoundMs,
  openTrackViewer,
} from '../../tools/bench/web/track_viewer.js';
import {CHAPTERS, makeTracked} from '../../tools/bench/web/tracked.js';
import {cluster, openPage, site} from './fixture.js';

/** @import {Reading} from '../../tools/bench/web/track_meter.js' */

const AXE = new URL('../../node_modules/axe-core/axe.min.js', import.meta.url);
// A busy machine blurs the meter. A track that is misplaced by a fragment or a
// cue is further out than these, and the benchmark has the true figures.
const SOUND_MS = 100;
const SUBTITLE_FRAMES = 3;

/** @param {import('node:test').TestContext} test */
async function openViewer(test) {
  return openTrackViewer(await openPage(test, site), cluster.url);
}

/**
 * @param {Reading[]} readings
 * @param {{sound: string, subtitles: string}} languages
 */
function assertInStep(readings, {sound, subtitles}) {
  const text = JSON.stringify(readings);
  const most = (/** @type {(reading: Reading) => boolean} */ holds) =>
    assert.ok(readings.filter(holds).length > readings.length / 2, text);
  most((reading) => reading.sound === sound);
  most((reading) => reading.subtitles === subtitles);
  // A busy page learns of a cue late, but never early.
  const apart = readings.map(({subtitleFrames}) => subtitleFrames);
  assert.ok(percentile(apart, 0.25) <= SUBTITLE_FRAMES, text);
  assert.ok(Math.abs(medianSoundMs(readings)) < SOUND_MS, text);
}

/**
 * @param {import('node:test').TestContext} test
 * @param {import('playwright-core').BrowserContextOptions} [options]
 */
async function openOwnPage(test, options) {
  const page = await openPage(test, `${cluster.url}/#clip=tracked-0`, options);
  const menu = (/** @type {string} */ name) =>
    page.getByRole('combobox', {name, exact: true});
  await menu('Sound').waitFor();
  /** @param {string} condition About `player`. */
  const until = (condition) =>
    waitUntil(condition, () =>
      page.evaluate(
        `(({player}) => ${condition})(document.querySelector('segue-player'))`,
      ),
    );
  return {page, menu, until};
}

describe('a title with tracks', () => {
  before(async () => {
    const folder = makeScratchFolder();
    const recipe = {seconds: 40, size: '320x180', kbps: 300};
    const [first, second] = await Promise.all(
      [0, 1].map((clip) => makeTracked(folder, {...recipe, clip})),
    );
    await cluster.upload(first, 'tracked-0');
    await cluster.segue(
      ...['put', second, '--name', 'tracked-1', '--renditions', '90p:100k'],
    );
    await cluster.storeStory({
      name: 'dubbed',
      scenes: {
        one: {clip: 'tracked-0', from: 3.3, until: 4.7, default: 'two'},
        two: {
          clip: 'tracked-1',
          from: 10.5,
          choices: [{label: 'On', to: 'three'}],
        },
        three: {clip: 'tracked-0', from: 17.1},
      },
    });
  });

  it('keeps its languages and their time across jumps and a queue', async (test) => {
    const {stage, watch} = await openViewer(test);
    await stage.evaluate(({player}) => {
      player.subtitles = 'en';
      return player.setAudio('de-AT');
    });
    const languages = {sound: 'de', subtitles: 'en'};
    for (const [clip, frame] of [
      [0, 100],
      [1, 433],
      [0, 17],
    ]) {
      const at = timeOfFrame(frame);
      const cue = {clip: `tracked-${clip}`, at, until: at + 3, exact: true};
      await stage.evaluate(({player}, cue) => player.play(cue), cue);
      const later = (/** @type {Reading} */ r) =>
        r.clip === clip && r.frame > frame + 5;
      assertInStep(await watch(later, 15), languages);
    }
    await stage.evaluate(({player}) =>
      player.queue({clip: 'tracked-1', at: 6}),
    );
    assertInStep(await watch(({clip}) => clip === 1, 25), languages);

    await stage.evaluate(({player}) => player.play({clip: 'plain'}));
    const [plain] = (await watch(({clip}) => clip === -1, 5)).slice(-1);
    assert.equal(plain.subtitles, null);
    assert.equal(await stage.evaluate(({player}) => player.audioTrack), 0);
  });

  it("keeps them through a story's defaults and choices", async (test) => {
    const {stage, watch} = await openViewer(test);
    await stage.evaluate(async ({player}) => {
      player.subtitles = 'de';
      await player.setAudio('de');
      await player.play({story: 'dubbed'});
    });
    const languages = {sound: 'de', subtitles: 'de'};
    assertInStep(await watch(({clip}) => clip === 1, 45), languages);
    await stage.evaluate(({player}) => player.choose('three'));
    assertInStep(await watch(({clip}) => clip === 0, 25), languages);
  });

  it('changes language while the picture plays on', async (test) => {
    const {stage, readings, watch} = await openViewer(test);
    await stage.evaluate(({player}) => {
      player.subtitles = 'en';
      return player.play({clip: 'tracked-1'});
    });
    await watch(({sound, frame}) => sound === 'en' && frame > FPS);
    const first = readings.length;
    // Enough changes for a lost frame of sound at each to add up.
    for (let change = 0; change < 9; ++change) {
      const sound = change % 2 === 0 ? 'de' : 'en';
      await stage.evaluate(({player}, sound) => player.setAudio(sound), sound);
      const heard = await watch((reading) => reading.sound === sound, 15);
      assertInStep(heard, {sound, subtitles: 'en'});
    }
    for (const [i, {frame}] of readings.slice(first + 1).entries()) {
      const step = frame - readings[first + i].frame;
      assert.ok(step >= 0 && step < FPS, `a step of ${step} at ${frame}`);
    }

    // The buffer holds that place, but in English.
    await stage.evaluate(({player}) => player.seek(0.5));
    const again = await watch(({frame}) => frame < FPS, 15);
    assertInStep(again, {sound: 'de', subtitles: 'en'});
  });

  it('plays on when a language is refused', async (test) => {
    const {stage, watch} = await openViewer(test);
    await stage.evaluate(({player}) => {
      player.subtitles = 'en';
      return player.play({clip: 'tracked-0'});
    });
    const [{frame: before}] = await watch(({frame}) => frame > FPS);
    const refusal = await stage.evaluate(({player}) =>
      player
        .setAudio('x'.repeat(300))
        .catch((/** @type {Error} */ error) => [error.message, player.audio]),
    );
    assert.match(refusal[0], /"audio"/);
    assert.equal(refusal[1], null);
    const later = await watch(({frame}) => frame > before + 3 * FPS, 15);
    assertInStep(later, {sound: 'en', subtitles: 'en'});
  });

  it('has menus, keys and seek pictures', async (test) => {
    const {page, menu, until} = await openOwnPage(test);
    assert.deepEqual(
      await menu('Chapter').locator('option').allTextContents(),
      CHAPTERS.map(({title}) => title),
    );
    await menu('Sound').selectOption({label: 'Deutsch'});
    await until('player.audioTrack === 1');
    await menu('Subtitles').selectOption({label: 'CC Deutsch'});
    await page.locator('segue-player').focus();
    await page.keyboard.press('c');
    await until('player.subtitles === null');
    await page.keyboard.press('c');
    await until('player.subtitles === "de"');
    await page.keyboard.press('k');
    await menu('Chapter').selectOption({label: 'Schluss'});
    await until('Math.abs(player.position - 16) < 0.1');
    await page.locator('segue-player').focus();
    await page.keyboard.press('[');
    await until('Math.abs(player.position - 8) < 0.1');

    const bar = page.getByRole('slider', {name: 'Position'});
    const box = await bar.boundingBox();
    assert.ok(box);
    const picture = page.locator('.preview canvas');
    const dragTo = async (/** @type {number} */ share) => {
      await page.mouse.move(box.x + share * box.width, box.y + box.height / 2);
      await picture.waitFor();
      return picture.evaluate((/** @type {HTMLCanvasElement} */ canvas) =>
        canvas.toDataURL(),
      );
    };
    const early = await dragTo(0.1);
    /** @type {string[]} */
    const requests = [];
    page.on('request', (request) => requests.push(request.url()));
    await page.mouse.down();
    assert.notEqual(await dragTo(0.9), early);
    assert.match(await page.locator('.preview').innerText(), /Schluss/);
    assert.deepEqual(
      requests.filter((url) => url.includes('/clips/tracked')),
      [],
    );
    assert.equal(
      await page.evaluate(
        'document.querySelector("segue-player").player.pending',
      ),
      null,
    );
    await page.mouse.up();
    await until('player.position > 30');
  });

  for (const width of [1280, 375]) {
    it(`passes axe-core, and is reached by Tab, ${width} pixels wide`, async (test) => {
      const viewport = {width, height: 800};
      const {page} = await openOwnPage(test, {viewport});
      await page.evaluate(readFileSync(AXE, 'utf8'));
      const violations = () =>
        page.evaluate(`axe.run().then(({violations}) => violations.map(
          ({id, nodes}) => [id, nodes.map(({html}) => html)]))`);
      assert.deepEqual(await violations(), []);

      await page.locator('segue-player').focus();
      const reached = [];
      for (let presses = 0; presses < 12; ++presses) {
        await page.keyboard.press('Tab');
        reached.push(
          await page.evaluate(
            () => document.activeElement?.shadowRoot?.activeElement?.ariaLabel,
          ),
        );
      }
      for (const name of ['Position', 'Chapter', 'Sound', 'Subtitles']) {
        assert.ok(reached.includes(name), `${name} is not in ${reached}`);
      }

      await page.evaluate(
        'document.querySelector("segue-player").player.play({story: "dubbed", scene: "two"})',
      );
      await page.getByRole('button', {name: 'On', exact: true}).waitFor();
      assert.deepEqual(await violations(), []);
    });
  }
});
