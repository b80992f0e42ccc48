// Runs every scenario in turn, and posts each outcome to the site. Its query has
// `server`, `report` (the path to post to), and `hls` to test the fallback.

import {FPS, recordFrames} from '../../tools/bench/web/frame_recorder.js';
import {scenariosFor} from './scenarios.js';

/** @import {Player} from '../../network_node/web/player.js' */
/** @typedef {Awaited<ReturnType<typeof setStage>>} Stage */

const WAIT_MS = 15000;
const query = new URLSearchParams(location.search);
const server = query.get('server') ?? '';
/** @type {string[]} */
const errors = [];
addEventListener('error', ({message}) => errors.push(message));
addEventListener('unhandledrejection', ({reason}) => errors.push(`${reason}`));

if (query.has('hls')) {
  for (const name of ['MediaSource', 'ManagedMediaSource']) {
    Reflect.deleteProperty(window, name);
  }
}

/**
 * @param {HTMLVideoElement} video
 * @return {Promise<Player>}
 */
async function newPlayer(video) {
  return new (await import(`${server}/player.js`)).Player(video, {server});
}

async function setStage() {
  const video = document.body.appendChild(document.createElement('video'));
  video.muted = true;
  const frames = recordFrames(video);
  const player = await newPlayer(video);
  /** @type {{jump: {latencyMs: number}[]}} The details of its events. */
  const events = {jump: []};
  player.addEventListener('jump', (event) =>
    events.jump.push(/** @type {CustomEvent} */ (event).detail),
  );
  player.addEventListener('error', (event) =>
    errors.push(/** @type {CustomEvent} */ (event).detail.message),
  );

  /**
   * @param {string} what Named if it does not happen.
   * @param {() => unknown} condition
   */
  async function until(what, condition) {
    for (const deadline = performance.now() + WAIT_MS; !condition();) {
      if (performance.now() > deadline) {
        const shown = JSON.stringify(frames.at(-1));
        throw new Error(`timed out waiting until ${what}; it shows ${shown}`);
      }
      await new Promise((done) => setTimeout(done, 20));
    }
  }

  let seen = 0;
  /**
   * Waits for a frame of that stretch, after the one that the last call found.
   * @param {number} clip
   * @param {number} from In seconds.
   * @param {number} seconds
   * @return The first such frame.
   */
  async function sees(clip, from, seconds = 1) {
    const find = () =>
      frames.findIndex(
        (shown, i) =>
          i >= seen &&
          shown.clip === clip &&
          shown.frame >= Math.round(from * FPS) &&
          shown.frame <= Math.round((from + seconds) * FPS),
      );
    await until(`clip ${clip} shows at ${from} s`, () => find() >= 0);
    seen = find() + 1;
    return frames[seen - 1];
  }

  return {video, player, frames, events, until, sees};
}

for (const [name, scenario] of Object.entries(scenariosFor(query.has('hls')))) {
  let stage;
  try {
    await scenario((stage = await setStage()));
  } catch (error) {
    errors.push(`${error}`);
  }
  stage?.player.close();
  stage?.video.remove();
  await fetch(query.get('report') ?? '', {
    method: 'POST',
    body: JSON.stringify({name, errors: errors.splice(0)}),
  });
}
