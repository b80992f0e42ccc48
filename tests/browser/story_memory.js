import assert from 'node:assert/strict';
import {readFileSync} from 'node:fs';
import {before, describe, it} from 'node:test';
import {waitUntil} from '../../tools/bench/web/local_cluster.js';
import {stateOf, untilPlayer} from './controls.js';
import {cluster, openPage, sees, site} from './fixture.js';

/** @import {Page} from 'playwright-core' */
/** @import {SeguePlayer} from '../../network_node/web/player.js' */

const AXE = new URL('../../node_modules/axe-core/axe.min.js', import.meta.url);
const AREA = {x: 0.6, y: 0.3, width: 0.3, height: 0.6};
const VAULT = {
  name: 'vault',
  variables: {has_key: false},
  scenes: {
    hall: {
      clip: 'plain',
      text: 'Something glints.',
      choices: [
        {label: 'Take the key', to: 'stairs', set: {has_key: true}, area: AREA},
        {label: 'Walk on', to: 'stairs'},
      ],
    },
    stairs: {
      clip: 'other',
      choices: [
        {label: 'Unlock', to: 'gold', if: 'has_key'},
        {label: 'Give up', to: 'cell', if: 'not has_key'},
        {label: 'Leap', to: 'cell', from: 12, until: 14},
      ],
    },
    gold: {clip: 'silent', from: 2, until: 3},
    cell: {clip: 'silent', from: 10, until: 11},
  },
};
// Its last defaults lie further ahead than a player buffers.
const TREK = {
  name: 'trek',
  variables: {pace: 0},
  scenes: {
    camp: {
      clip: 'plain',
      choices: [
        {label: 'Run', to: 'a', add: {pace: 5}},
        {label: 'Stroll', to: 'a', add: {pace: 1}},
      ],
    },
    a: {clip: 'other', default: [{to: 'b', if: 'pace > 1'}, 'last']},
    b: {clip: 'plain', until: 6, default: [{to: 'first', if: 'pace > 4'}]},
    first: {clip: 'silent', from: 2, until: 3},
    last: {clip: 'silent', from: 10, until: 11},
  },
};

/**
 * @param {Page} page
 * @param {string} name
 */
function button(page, name) {
  return page.getByRole('button', {name, exact: true});
}

/**
 * @param {Page} page
 * @param {string} name
 */
function untilScene(page, name) {
  return untilPlayer(page, ({scene, settled}) => scene === name && settled);
}

/**
 * Pauses at a time in the scene.
 * @param {Page} page
 * @param {number} at
 */
async function pauseAt(page, at) {
  await page
    .locator('segue-player')
    .evaluate((/** @type {SeguePlayer} */ {player}, at) => {
      player.pause();
      return player.seek(at);
    }, at);
  await untilPlayer(
    page,
    ({position, settled}) => settled && Math.abs(position - at) < 0.1,
  );
}

/**
 * Checks that the area's button covers its part of a picture of 16:9.
 * @param {Page} page
 */
async function assertAreaFits(page) {
  const frame = await page.locator('video').boundingBox();
  const box = await button(page, 'Take the key').boundingBox();
  assert.ok(frame && box);
  const width = Math.min(frame.width, (frame.height * 16) / 9);
  const height = (width * 9) / 16;
  const expected = {
    x: frame.x + (frame.width - width) / 2 + AREA.x * width,
    y: frame.y + (frame.height - height) / 2 + AREA.y * height,
    width: AREA.width * width,
    height: AREA.height * height,
  };
  for (const side of /** @type {const} */ (['x', 'y', 'width', 'height'])) {
    assert.ok(Math.abs(box[side] - expected[side]) < 1.5, `${side} is off`);
  }
  return frame.width / frame.height;
}

/**
 * Adds a <segue-player> to a page of another site.
 * @param {Page} page
 * @param {Record<string, string>} attributes
 */
function embed(page, attributes) {
  return page.evaluate(
    async ({server, attributes}) => {
      await import(`${server}/player.js`);
      const player = document.createElement('segue-player');
      const all = {...attributes, autoplay: '', muted: ''};
      for (const [name, value] of Object.entries(all))
        player.setAttribute(name, value);
      document.body.append(player);
    },
    {server: cluster.url, attributes},
  );
}

describe('a story with variables', () => {
  before(async () => {
    await cluster.storeStory(VAULT);
    await cluster.storeStory(TREK);
  });

  it('lays an area over the picture, and takes it by keyboard', async (test) => {
    const page = await openPage(test, `${cluster.url}/#story=vault`, {
      viewport: {width: 1000, height: 1000},
    });
    await untilScene(page, 'hall');
    await assertAreaFits(page);
    await page.keyboard.press('f');
    await page.waitForFunction(() => document.fullscreenElement);
    assert.ok((await assertAreaFits(page)) < 1.5, 'there are bars');
    await button(page, 'Take the key').press('Enter');
    await untilScene(page, 'stairs');
    assert.deepEqual((await stateOf(page)).variables, {has_key: true});
    await page.keyboard.press('b');
    await untilScene(page, 'hall');
    assert.deepEqual((await stateOf(page)).variables, {has_key: false});
    assert.equal(await button(page, 'Back').count(), 0);
  });

  it('passes axe-core with an area and with the way back', async (test) => {
    const page = await openPage(test, `${cluster.url}/#story=vault`);
    await page.evaluate(readFileSync(AXE, 'utf8'));
    const violations = () =>
      page.evaluate(`axe.run('segue-player').then(({violations}) =>
        violations.map(({id, nodes}) => [id, nodes.map(({html}) => html)]))`);
    await untilScene(page, 'hall');
    assert.deepEqual(await violations(), []);
    await button(page, 'Take the key').click();
    await button(page, 'Back').waitFor();
    assert.deepEqual(await violations(), []);
  });

  it('offers and prefetches only the choices that are open', async (test) => {
    const page = await openPage(test, `${cluster.url}/#story=vault`);
    await untilScene(page, 'hall');
    const asked = await page
      .locator('segue-player')
      .evaluateHandle((/** @type {SeguePlayer} */ {player}) => {
        /** @type {string[]} */
        const scenes = [];
        const request = player.nodes.request.bind(player.nodes);
        player.nodes.request = (method, url, body, timeoutMs) => {
          if (url.endsWith('/prefetch')) scenes.push(Object(body).scene);
          return request(method, url, body, timeoutMs);
        };
        // The window is over ten seconds away for as long as this pause lasts.
        player.addEventListener('scene', () => player.pause());
        return scenes;
      });
    const prefetched = async () =>
      (await asked.jsonValue()).filter((scene) => scene !== 'stairs');
    await button(page, 'Take the key').click();
    await untilScene(page, 'stairs');
    const offered = () => page.locator('.choice:visible').allTextContents();
    assert.deepEqual(await offered(), ['1Unlock']);
    assert.deepEqual(await prefetched(), ['gold']);
    await pauseAt(page, 8);
    assert.deepEqual(await offered(), ['1Unlock']);
    assert.ok((await prefetched()).includes('cell'));
    await pauseAt(page, 15);
    assert.deepEqual(await offered(), ['1Unlock']);
    await pauseAt(page, 13);
    assert.deepEqual(await offered(), ['1Unlock', '2Leap']);
    await page.keyboard.press('2');
    await sees(page, 'silent', 10, 10);
  });

  it('resumes after a reload, until it starts over or ends', async (test) => {
    const page = await openPage(test, `${cluster.url}/#story=vault`);
    await button(page, 'Take the key').click();
    await untilScene(page, 'stairs');
    await pauseAt(page, 9);
    await page.reload();
    await untilScene(page, 'stairs');
    const {position, variables} = await stateOf(page);
    assert.ok(position > 7.9, `it resumed at ${position} s`);
    assert.deepEqual(variables, {has_key: true});
    await button(page, 'Back').waitFor();
    await button(page, 'Start over').click();
    await untilScene(page, 'hall');
    await button(page, 'Walk on').click();
    await button(page, 'Give up').click();
    await untilPlayer(page, ({scene, ended}) => scene === 'cell' && ended);
    await page.reload();
    await untilScene(page, 'hall');
  });

  it('ignores a saved place that is damaged or no longer fits', async (test) => {
    const page = await openPage(test, site);
    const state = {
      version: 1,
      story: 'vault',
      scene: 'stairs',
      at: 3,
      variables: {has_key: true},
      history: [null],
    };
    /** @param {object} changes */
    const record = (changes) =>
      JSON.stringify({storyVersion: 2, state: {...state, ...changes}});
    for (const [saved, scene] of [
      [record({}), 'stairs'],
      ['{"state', 'hall'],
      [record({scene: 'gone'}), 'hall'],
      [record({variables: {has_key: 3}}), 'hall'],
      [record({at: 99}), 'hall'],
      [record({version: 2}), 'hall'],
    ]) {
      await page.reload();
      await page.evaluate(
        (saved) => localStorage.setItem('segue.story.vault', saved),
        saved,
      );
      await embed(page, {story: 'vault'});
      await untilScene(page, scene);
    }
  });

  it('plays where storage is forbidden', async (test) => {
    const page = await openPage(test, site);
    await page.evaluate(() =>
      Object.defineProperty(window, 'localStorage', {
        get: () => {
          throw new DOMException('denied', 'SecurityError');
        },
      }),
    );
    await embed(page, {story: 'vault'});
    await button(page, 'Walk on').click();
    await untilScene(page, 'stairs');
  });

  it('resumes an embedded story of version 1 only if asked', async (test) => {
    await cluster.storeStory({
      name: 'simple',
      scenes: {
        one: {clip: 'plain', choices: [{label: 'On', to: 'two'}]},
        two: {clip: 'other', choices: [{label: 'Off', to: 'one'}]},
      },
    });
    const page = await openPage(test, site);
    await embed(page, {story: 'simple', resume: ''});
    await button(page, 'On').click();
    await untilScene(page, 'two');
    await page.reload();
    await embed(page, {story: 'simple'});
    await untilScene(page, 'one');
    await page.reload();
    await embed(page, {story: 'simple', resume: ''});
    await untilScene(page, 'two');
  });

  it('keeps its variables on another node', async (test) => {
    const {http, nodes} = cluster.description;
    const [{pid}] = nodes.filter(({role}) => role === 'network');
    const page = await openPage(test, `${http[0]}/#story=trek`);
    await untilScene(page, 'camp');
    await button(page, 'Run').click();
    await untilScene(page, 'a');
    process.kill(pid, 'SIGSTOP');
    test.after(() => process.kill(pid, 'SIGCONT'));
    await waitUntil('it ends', async () => (await stateOf(page)).ended, 90);
    const {scene, variables, node} = await stateOf(page);
    assert.deepEqual([scene, variables, node], ['first', {pace: 5}, http[1]]);
  });
});
