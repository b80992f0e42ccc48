// Runs in a benchmark's page: one player in a video element, and a record of what
// it was asked for and what it showed.

import {recordFrames, timeOfFrame} from './frame_recorder.js';

/** @import {Player} from '../../../network_node/web/player.js' */
/** @import {Jump, Recording} from './viewing.js' */

/**
 * @typedef {object} Setup
 * @property {'segue' | 'hls.js'} player
 * @property {string} script The player's URL, which is not behind the link.
 * @property {string} server
 * @property {string[]} names Of the clips, by number.
 * @property {number} width
 * @property {number} height
 * @property {boolean} exact
 */

// hls.js aligns its timeline with a segment's sound, which puts the pictures late
// by one or two AAC frames. Its targets are moved to match.
const HLS_LAG_SECONDS = (1.75 * 1024) / 48000;

const video = document.body.appendChild(document.createElement('video'));
const frames = recordFrames(video);
/** @type {Jump[]} */
const jumps = [];
/** @type {string[]} */
const errors = [];
/** @type {Player} */
let segue;
/** @type {(clip: number, at: number) => void} */
let play;

/** @param {unknown} error */
function noteError(error) {
  errors.push(`${error}`);
}

/** @param {number} time On the clock of `performance.now()`. */
function sleepUntil(time) {
  return new Promise((done) => setTimeout(done, time - performance.now()));
}

/** @param {Setup} setup */
async function openSegue({script, server, names, exact}) {
  segue = new (await import(script)).Player(video, {server});
  segue.addEventListener('error', (event) =>
    noteError(/** @type {CustomEvent} */ (event).detail.message),
  );
  play = (clip, at) =>
    segue.play({clip: names[clip], at, ...(exact && {exact})}).catch(noteError);
}

/**
 * One instance plays every clip, so that it keeps its bandwidth estimate.
 * @param {Setup} setup
 */
async function openHls({script, server, names}) {
  const element = document.head.appendChild(document.createElement('script'));
  await new Promise((onload, onerror) =>
    Object.assign(element, {onload, onerror, src: script}),
  );
  /** @type {typeof import('hls.js').default} */
  const Hls = Reflect.get(window, 'Hls');
  const hls = new Hls();
  hls.on(Hls.Events.ERROR, (_, {fatal, type, details}) => {
    if (!fatal) return;
    noteError(details);
    if (type === Hls.ErrorTypes.MEDIA_ERROR) hls.recoverMediaError();
    else hls.startLoad();
  });
  video.autoplay = true;
  hls.attachMedia(video);
  play = (clip, at) => {
    hls.config.startPosition = at + HLS_LAG_SECONDS;
    hls.loadSource(`${server}/${names[clip]}/index.m3u8`);
  };
}

/** @param {Setup} setup */
export function open(setup) {
  Object.assign(video, {width: setup.width, height: setup.height, muted: true});
  return setup.player === 'segue' ? openSegue(setup) : openHls(setup);
}

/**
 * Makes the jumps at even intervals, the first at once, and watches to the end.
 * @param {{clip: number, frame: number}[]} targets
 * @param {number} everyMs
 * @param {number} totalMs
 */
export async function watch(targets, everyMs, totalMs) {
  const start = performance.now();
  for (const [i, target] of targets.entries()) {
    await sleepUntil(start + i * everyMs);
    jumps.push({...target, askedAt: performance.now()});
    play(target.clip, timeOfFrame(target.frame));
  }
  await sleepUntil(start + totalMs);
}

/** @param {string} story */
export function playStory(story) {
  return segue.play({story});
}

/**
 * Makes the next click anywhere on the page choose the scene.
 * @param {string} scene
 * @param {{clip: number, frame: number}} target Its first frame.
 */
export function chooseOnClick(scene, target) {
  document.onclick = ({timeStamp}) => {
    jumps.push({...target, askedAt: timeStamp});
    segue.choose(scene, timeStamp).catch(noteError);
  };
}

/** @return {Recording} */
export function recording() {
  return {frames, jumps, errors, endedAt: performance.now()};
}
