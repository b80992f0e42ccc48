// Turns the frames that a viewer saw into stalls, jump times and picture height.

import {FPS} from './frame_recorder.js';
import {percentile} from './report.js';

/** @import {ShownFrame} from './frame_recorder.js' */

/**
 * @typedef {{clip: number, frame: number, askedAt: number}} Jump
 *
 * @typedef {object} Recording Its times are milliseconds on one clock.
 * @property {ShownFrame[]} frames
 * @property {Jump[]} jumps
 * @property {string[]} errors
 * @property {number} endedAt
 *
 * @typedef {object} Viewing Each `at` is in seconds since the first jump.
 * @property {{at: number, ms: number, frames_off: ?number}[]} jumps `frames_off`
 *     is null for a jump that never landed.
 * @property {{at: number, seconds: number}[]} stalls
 * @property {{at: number, seconds: number, height: number}[]} played
 * @property {string[]} errors
 */

const STALL_MS = 250;
// A frame of the right clip that is further than this from the target is taken
// for an earlier jump's.
const LANDING_FRAMES = 3 * FPS;

/**
 * @param {Recording} recording
 * @return {Viewing}
 */
export function analyze({frames, jumps, errors, endedAt}) {
  /** @type {Viewing} */
  const viewing = {jumps: [], stalls: [], played: [], errors};
  const secondsAt = (/** @type {number} */ time) =>
    (time - jumps[0].askedAt) / 1000;
  for (const [i, jump] of jumps.entries()) {
    const until = jumps[i + 1]?.askedAt ?? endedAt;
    const shown = frames.filter(
      ({shownAt}) => shownAt >= jump.askedAt && shownAt < until,
    );
    const landing = shown.find(
      ({clip, frame}) =>
        clip === jump.clip && Math.abs(frame - jump.frame) <= LANDING_FRAMES,
    );
    viewing.jumps.push({
      at: secondsAt(jump.askedAt),
      ms: (landing?.shownAt ?? until) - jump.askedAt,
      frames_off: landing ? landing.frame - jump.frame : null,
    });
    if (!landing) continue;
    /** @type {Viewing['played'][number] | undefined} */
    let stretch;
    for (let k = shown.indexOf(landing); k < shown.length; ++k) {
      const {shownAt, height} = shown[k];
      const {shownAt: nextAt, missed} = shown[k + 1] ?? {
        shownAt: until,
        missed: 0,
      };
      const at = secondsAt(shownAt);
      const frozenMs = nextAt - shownAt - (missed * 1000) / FPS;
      if (frozenMs > STALL_MS) {
        viewing.stalls.push({at, seconds: frozenMs / 1000});
        stretch = undefined;
        continue;
      }
      if (stretch?.height !== height)
        viewing.played.push((stretch = {at, seconds: 0, height}));
      stretch.seconds = secondsAt(nextAt) - stretch.at;
    }
  }
  return viewing;
}

/** @param {number[]} numbers */
function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}

/**
 * @param {Viewing[]} viewings
 * @return The figures of all of them together.
 */
export function figuresOf(viewings) {
  const jumps = viewings.flatMap(({jumps}) => jumps);
  const stalls = viewings.flatMap(({stalls}) => stalls);
  const played = viewings.flatMap(({played}) => played);
  const times = jumps.map(({ms}) => ms);
  const playedSeconds = sum(played.map(({seconds}) => seconds));
  return {
    stalled_seconds: sum(stalls.map(({seconds}) => seconds)),
    stalls: stalls.length,
    jump_p50_ms: percentile(times, 0.5),
    jump_p95_ms: percentile(times, 0.95),
    jumps: jumps.length,
    landed: jumps.filter(({frames_off}) => frames_off !== null).length,
    on_frame: jumps.filter(({frames_off}) => frames_off === 0).length,
    played_seconds: playedSeconds,
    mean_height:
      sum(played.map(({seconds, height}) => seconds * height)) /
      (playedSeconds || 1),
    errors: sum(viewings.map(({errors}) => errors.length)),
  };
}
