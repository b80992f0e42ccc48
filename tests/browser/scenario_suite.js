// Makes a test of each of the scenarios, for any browser that can open a URL.

import assert from 'node:assert/strict';
import {randomUUID} from 'node:crypto';
import {after, before, it} from 'node:test';
import {waitUntil} from '../../tools/bench/web/local_cluster.js';
import {makeNumbered} from '../../tools/bench/web/numbered.js';
import {cluster, posts, site} from './fixture.js';
import {
  CLIP_SECONDS,
  CLIPS,
  CUT_STORY,
  MEMORY_STORY,
  scenariosFor,
  STORY,
} from './scenarios.js';

/** @type {Promise<void> | undefined} */
let stored;

async function store() {
  const puts = CLIPS.map(async (name, clip) => {
    const file = await makeNumbered({
      clip,
      seconds: CLIP_SECONDS,
      kbps: 200,
      keyframeSeconds: 1,
      ...(clip === CLIPS.length - 1
        ? {size: '320x180', sampleRate: 44100}
        : {size: '256x144'}),
    });
    await cluster.segue('put', file, '--name', name);
  });
  await Promise.all(puts);
  for (const story of [STORY, CUT_STORY, MEMORY_STORY])
    await cluster.storeStory(story);
}

/** Stores the scenarios' clips and story, once. */
export function storeNumbered() {
  return (stored ??= store());
}

/**
 * Call it within `describe`.
 * @param {(url: string) => Promise<{close: () => Promise<void>}>} open
 * @param {Record<string, string>} query More for scenario_page.js.
 */
export function itPassesScenarios(open, query = {}) {
  /** @type {Map<string, string[]>} */
  const outcomes = new Map();
  /** @type {Awaited<ReturnType<typeof open>> | undefined} */
  let browser;
  before(async () => {
    await storeNumbered();
    const report = `/${randomUUID()}`;
    posts.on(report, ({name, errors}) => outcomes.set(name, errors));
    const search = new URLSearchParams({server: cluster.url, report, ...query});
    browser = await open(`${site}/tests/browser/scenario_page.html?${search}`);
    // A browser that never starts fails here, and not once for each scenario.
    await waitUntil('the page reports', () => outcomes.size, 120);
  });
  after(() => browser?.close());
  for (const name of Object.keys(scenariosFor('hls' in query))) {
    it(name, async () => {
      await waitUntil('the page reports', () => outcomes.has(name), 60);
      assert.deepEqual(outcomes.get(name), []);
    });
  }
}
