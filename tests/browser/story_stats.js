import assert from 'node:assert/strict';
import {describe, it} from 'node:test';
import {isDeepStrictEqual} from 'node:util';
import {waitUntil} from '../../tools/bench/web/local_cluster.js';
import {untilPlayer} from './controls.js';
import {cluster, openPage, site} from './fixture.js';

/** @import {Page} from 'playwright-core' */
/** @import {SeguePlayer} from '../../network_node/web/player.js' */
/** @import {StoryStats} from '../../network_node/web/story_graph.js' */

const MARKUP = '<b>Run</b> as fast as you can, all the way through the wood';
const SCENES = {
  gate: {
    clip: 'plain',
    choices: [
      {label: 'Walk', to: 'wood'},
      {label: MARKUP, to: 'wood', add: {pace: 1}},
      {label: 'Wait', to: 'gate'},
    ],
  },
  // The node sends its default long before that is on screen.
  wood: {
    clip: 'other',
    choices: [{label: 'Turn round', to: 'gate'}],
    default: [{to: 'hill', if: 'pace > 0'}, 'shore'],
  },
  hill: {clip: 'silent', from: 2, until: 3},
  shore: {clip: 'silent', from: 10, until: 11},
};

/** @param {string} name */
function storeStory(name) {
  const story = {name, variables: {pace: 0}, scenes: SCENES};
  return cluster.storeStory(story);
}

/**
 * @param {string} name
 * @param {object} step
 */
async function report(name, step) {
  const url = `${cluster.url}/v1/story-steps/${name}`;
  const answer = await fetch(url, {method: 'POST', body: JSON.stringify(step)});
  assert.equal(answer.status, 204);
}

/**
 * Waits until these are the story's only counts above 0, besides `arrivals`.
 * @param {string} name
 * @param {Record<string, number>} expected
 */
async function untilCounted(name, expected) {
  /** @type {Record<string, unknown>} */
  let counts = {};
  await waitUntil('the steps are counted', async () => {
    const answer = await fetch(`${cluster.url}/v1/story-stats/${name}`);
    const {scenes} = /** @type {StoryStats} */ (await answer.json());
    const all = scenes.flatMap(({name, choices, defaults, ...sums}) => [
      ...Object.entries(sums).map(([sum, count]) => [`${name} ${sum}`, count]),
      ...choices.map(({count}, i) => [`${name} choice ${i}`, count]),
      ...defaults.map(({to, count}) => [`${name} default ${to}`, count]),
    ]);
    counts = Object.fromEntries(
      all.filter(([what, count]) => count && !`${what}`.endsWith('arrivals')),
    );
    return isDeepStrictEqual(counts, expected);
  }).catch(() => assert.deepEqual(counts, expected));
}

/**
 * Calls the player, and waits until it has settled in the scene.
 * @param {Page} page
 * @param {string} scene
 * @param {(element: SeguePlayer) => unknown} [act]
 */
async function reach(page, scene, act) {
  if (act) await page.locator('segue-player').evaluate(act);
  await untilPlayer(page, (state) => state.scene === scene && state.settled);
}

describe('what viewers chose', () => {
  it('counts only the scenes that came on screen', async (test) => {
    await storeStory('seen');
    const page = await openPage(test, `${cluster.url}/#story=seen`);
    await reach(page, 'gate');
    await reach(page, 'gate', ({player}) => player.seek(9));
    await reach(page, 'wood', ({player}) => player.choose(0));
    await reach(page, 'gate', ({player}) => player.back());
    await reach(page, 'wood', ({player}) => player.choose(1));
    await reach(page, 'wood', ({player}) => (player.quality = 90));
    await reach(page, 'wood', ({player}) => (player.pause(), player.seek(5)));
    await page.reload();
    await reach(page, 'wood');
    await reach(page, 'wood', ({player}) => (player.pause(), player.seek(15)));
    const inTheWood = {
      'gate starts': 1,
      'gate choice 0': 1,
      'gate choice 1': 1,
      'wood went_back': 1,
    };
    await untilCounted('seen', {...inTheWood, 'wood left': 1});

    await reach(page, 'hill', ({player}) => player.resume());
    await untilPlayer(page, ({ended}) => ended);
    // Watching the ending again, and going back from it, finish nothing more.
    await reach(page, 'hill', ({player}) => player.seek(2));
    await untilPlayer(page, ({ended}) => ended);
    await reach(page, 'gate', ({player}) => player.back());
    await untilCounted('seen', {
      ...inTheWood,
      'wood default hill': 1,
      'hill finished': 1,
      'gate left': 1,
    });
  });

  it('counts the steps of the HLS fallback on another site', async (test) => {
    await storeStory('fallback');
    const page = await openPage(test, site);
    await page.evaluate(async (server) => {
      const {Nodes} = await import(`${server}/nodes.js`);
      const {HlsPlayback} = await import(`${server}/hls_playback.js`);
      const video = document.body.appendChild(document.createElement('video'));
      Object.assign(video, {muted: true, crossOrigin: 'anonymous'});
      const player = new HlsPlayback(video, new Nodes(server));
      player.addEventListener('scene', () => {
        if (player.scene.name === 'gate') player.choose(0);
        else if (player.scene.name === 'wood') player.seek(15);
      });
      await player.play({story: 'fallback'});
    }, cluster.url);
    await untilCounted('fallback', {
      'gate starts': 1,
      'gate choice 0': 1,
      'wood default shore': 1,
      'shore finished': 1,
    });
  });

  it('are drawn on a phone, with loops and a text alternative', async (test) => {
    await storeStory('drawn');
    for (let i = 0; i < 4; ++i)
      await report('drawn', {cause: 'start', scene: 'gate'});
    const page = await openPage(test, `${cluster.url}/#story=drawn`, {
      viewport: {width: 360, height: 740},
    });
    await page.getByText('What viewers chose').click();
    await page.getByText('5 started, 0 finished').waitFor();
    const run = {cause: 'choice', from: 'gate', choice: 1, scene: 'wood'};
    await report('drawn', run);
    await page.getByText('As a list').click();
    await page.getByText(`${MARKUP}, to wood: 1 (20%)`).waitFor();

    const graph = page.getByRole('img', {name: /as a graph/});
    assert.equal(await graph.locator('.scene').count(), 4);
    assert.equal(await graph.locator('.arrow').count(), 6);
    const misplaced = await graph.evaluate((graph) => {
      const box = (/** @type {Element} */ part) => part.getBoundingClientRect();
      const outside = [...graph.querySelectorAll('text, path')].filter(
        (part) => box(part).right > box(graph).right,
      );
      const overlapping = [...graph.querySelectorAll('.line')].filter(
        ({children}) => box(children[1]).right > box(children[2]).left,
      );
      return [...outside, ...overlapping].map((part) => part.textContent);
    });
    assert.deepEqual(misplaced, []);
    assert.equal(
      await page.evaluate(() => document.documentElement.scrollWidth),
      360,
    );
  });
});
