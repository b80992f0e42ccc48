// Reaching into a page's <segue-player>.

import {waitUntil} from '../../tools/bench/web/local_cluster.js';

/** @import {Page} from 'playwright-core' */
/** @import {Cue} from '../../network_node/web/feed.js' */
/** @import {SeguePlayer} from '../../network_node/web/player.js' */

/** @param {Page} page */
export function stateOf(page) {
  return page
    .locator('segue-player')
    .evaluate((/** @type {SeguePlayer} */ {player, video}) => ({
      clip: player.clip,
      scene: player.scene?.name,
      variables: player.variables,
      position: player.position,
      speed: player.speed,
      ended: player.ended,
      settled: player.pending === null,
      node: player.nodes.current,
      still: video.paused,
      buffered:
        video.buffered.length > 0
          ? video.buffered.end(video.buffered.length - 1) - video.currentTime
          : 0,
    }));
}

/**
 * @param {Page} page
 * @param {(state: Awaited<ReturnType<typeof stateOf>>) => boolean} condition
 */
export function untilPlayer(page, condition) {
  return waitUntil(String(condition), async () =>
    condition(await stateOf(page)),
  );
}

/**
 * @param {Page} page
 * @param {'play'|'queue'} verb
 * @param {Cue} cue
 */
export function tell(page, verb, cue) {
  return page
    .locator('segue-player')
    .evaluate(
      (/** @type {SeguePlayer} */ {player}, {verb, cue}) => player[verb](cue),
      {verb, cue},
    );
}
