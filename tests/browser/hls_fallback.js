import assert from 'node:assert/strict';
import {describe, it} from 'node:test';
import {AWKWARD, cluster, openPage, seesPlaying, site} from './fixture.js';
import {openInChromium} from './launchers.js';
import {itPassesScenarios} from './scenario_suite.js';

/** @import {JSHandle, Page} from 'playwright-core' */
/** @import {HlsPlayback} from '../../network_node/web/hls_playback.js' */

/**
 * @param {Page} page
 * @return {Promise<JSHandle<HlsPlayback>>}
 */
function newPlayback(page) {
  return page.evaluateHandle(async (server) => {
    const folder = '/network_node/web';
    const {Nodes} = await import(`${folder}/nodes.js`);
    const {HlsPlayback: Playback} = await import(`${folder}/hls_playback.js`);
    const video = document.body.appendChild(document.createElement('video'));
    Object.assign(video, {muted: true, crossOrigin: 'anonymous'});
    return /** @type {HlsPlayback} */ (new Playback(video, new Nodes(server)));
  }, cluster.url);
}

describe('the HLS fallback', () => {
  itPassesScenarios(openInChromium, {hls: ''});

  it('refuses what it cannot play, with the reason', async (test) => {
    const page = await openPage(test, site);
    const playback = await newPlayback(page);
    const refusals = await playback.evaluate(async (player, clip) => {
      const refusals = [];
      await player.play({clip, at: 4});
      for (const request of [
        () => player.setSpeed(2),
        () => player.play({clip, at: 99}),
        () => player.choose('nowhere'),
        () => player.queue({clip: 'absent'}),
      ])
        refusals.push(await request().catch((e) => `${e.status} ${e}`));
      return refusals.join('\n');
    }, AWKWARD);
    assert.match(
      refusals,
      /^400 Refusal: .*fast-forward.*\n400 .*"at".*\n400 .*story\n404 .*absent/,
    );
    await seesPlaying(page, AWKWARD, 4);
  });

  it('loads its source again after the connection broke', async (test) => {
    const page = await openPage(test, site);
    const playback = await newPlayback(page);
    await page.route('**/index.m3u8', (route) => route.abort(), {times: 1});
    await playback.evaluate((player) => player.play({clip: 'plain', at: 8}));
    await seesPlaying(page, 'plain', 8);
  });
});
