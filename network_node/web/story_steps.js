// Reports the steps that a viewer takes through a story, so that its author can
// see what viewers chose. A report says nothing about who the viewer is.

import {defaultOf} from './story_rules.js';

/** @import {Player} from './playback.js' */

const TIMEOUT_MS = 30000;

/**
 * Follows the player's events for as long as it exists.
 * @param {EventTarget & Pick<Player, 'nodes' | 'story' | 'scene' | 'variables' |
 *     'choices' | 'speed' | 'ended'>} player
 */
export function reportStorySteps(player) {
  /** Whether the viewer is counted as having finished the scene on screen. */
  let finished = false;

  /**
   * @param {string} story
   * @param {{cause: string, scene: string, from?: ?string, choice?: ?number}} step
   */
  function send(story, step) {
    const {nodes} = player;
    const path = `/v1/story-steps/${encodeURIComponent(story)}`;
    const post = (/** @type {string} */ url) =>
      nodes
        .fetch(url + path, {
          method: 'POST',
          body: JSON.stringify(step),
          keepalive: true,
          signal: AbortSignal.timeout(TIMEOUT_MS),
        })
        .catch((error) => {
          // A slow node may count it yet, so it must not go to another.
          if (error.name !== 'TimeoutError') throw error;
        });
    // A lost count is no reason to disturb the viewer.
    nodes.attempt(post).catch(() => {});
  }

  player.addEventListener('scene', (event) => {
    const {story, scene, from, choice, cause} = /** @type {CustomEvent} */ (
      event
    ).detail;
    if (cause === 'resume' && !from) return void (finished = false);
    // Finishing has been counted as the departure from that scene.
    const left = finished ? null : from;
    if (cause === 'start') {
      send(story, {cause, scene});
    } else if (cause === 'back') {
      send(story, {cause, scene, from: left});
    } else if (cause === 'default' || choice !== null) {
      if (finished) send(story, {cause: 'jump', scene: from});
      send(story, {cause, scene, from, choice});
    } else {
      send(story, {cause: 'jump', scene, from: left});
    }
    finished = false;
  });

  player.addEventListener('change', () => {
    const {story, scene, ended, speed} = player;
    if (finished || !story || !scene || !ended || speed < 0) return;
    if (player.choices.length > 0 || defaultOf(scene, player.variables)) return;
    finished = true;
    send(story.name, {cause: 'finish', scene: scene.name});
  });
}
