// Compares, in a page, the subtitles and the sound of a clip from tracked.js
// with the frame that is on screen. Node.js can load it for its constants.
//
// The sound's pitch rises steadily from its language's base and starts again
// every two seconds, so the pitch gives both the language and the time.

import {FPS, readFrame} from './frame_recorder.js';

export const BASE_HZ = {en: 1000, de: 4000};
export const SWEEP_HZ = 2000;
export const SWEEP_SECONDS = 2;
export const CUE_FRAMES = 10;
const WINDOW_SAMPLES = 512;

/**
 * @typedef {object} Reading What is seen and heard at one frame.
 * @property {number} clip
 * @property {number} frame
 * @property {number} shownAt On the clock of `performance.now()`.
 * @property {?string} subtitles Their language.
 * @property {number} subtitleFrames How many frames lie between the frame and
 *     its cue; Infinity if there is none, or it is another clip's.
 * @property {?string} sound Its language.
 * @property {number} soundMs How far it is ahead of the picture.
 */

/**
 * @param {Float32Array} samples
 * @param {number} rate
 * @return {number} The pitch in hertz, from the rising zero crossings.
 */
function pitchOf(samples, rate) {
  const crossings = [];
  for (let i = 1; i < samples.length; ++i) {
    const [before, after] = [samples[i - 1], samples[i]];
    if (before < 0 && after >= 0) crossings.push(i - after / (after - before));
  }
  const span = crossings[crossings.length - 1] - crossings[0];
  return ((crossings.length - 1) * rate) / span;
}

/**
 * @param {number} pitch
 * @param {number} pictureSeconds
 */
function readSound(pitch, pictureSeconds) {
  const [sound = null, base = NaN] =
    Object.entries(BASE_HZ).find(
      ([, base]) => pitch >= base && pitch <= base + SWEEP_HZ,
    ) ?? [];
  const sweeps = (pitch - base) / SWEEP_HZ - pictureSeconds / SWEEP_SECONDS;
  return {sound, soundMs: 1000 * SWEEP_SECONDS * (sweeps - Math.round(sweeps))};
}

/**
 * @param {string[]} texts Of the cues that are showing.
 * @param {{clip: number, frame: number}} shown
 */
function readSubtitles(texts, {clip, frame}) {
  const cues = texts.map((text) => text.split(' '));
  const apart = cues.map(([, cueClip, first]) =>
    Number(cueClip) === clip
      ? Math.max(
          0,
          Number(first) - frame,
          frame - Number(first) - CUE_FRAMES + 1,
        )
      : Infinity,
  );
  return {
    subtitles: cues[0]?.[0] ?? null,
    subtitleFrames: apart.length > 0 ? Math.max(...apart) : Infinity,
  };
}

/**
 * Takes over the element's sound, so the browser must allow autoplay.
 * @param {HTMLVideoElement} video
 * @return {Reading[]} It grows, in order, for as long as the element plays.
 */
export function meterTracks(video) {
  const context = new AudioContext();
  const analyser = new AnalyserNode(context, {fftSize: WINDOW_SAMPLES});
  context.createMediaElementSource(video).connect(analyser);
  analyser.connect(context.destination);
  const samples = new Float32Array(WINDOW_SAMPLES);
  /** @type {Reading[]} */
  const readings = [];
  /** @type {Promise<unknown>} */
  let noted = Promise.resolve();
  /** @type {VideoFrameRequestCallback} */
  const onFrame = (_, {expectedDisplayTime: shownAt}) => {
    video.requestVideoFrameCallback(onFrame);
    analyser.getFloatTimeDomainData(samples);
    const pitch = pitchOf(samples, context.sampleRate);
    // The pitch is that at the middle of the window.
    const heardAt =
      performance.now() - (500 * WINDOW_SAMPLES) / context.sampleRate;
    const texts = [...video.textTracks]
      .filter(({mode}) => mode === 'showing')
      .flatMap(({activeCues}) => [...(activeCues ?? [])])
      .map((cue) => /** @type {VTTCue} */ (cue).text);
    noted = Promise.all([readFrame(video), noted]).then(([shown]) =>
      readings.push({
        ...shown,
        shownAt,
        ...readSubtitles(texts, shown),
        ...readSound(pitch, shown.frame / FPS + (heardAt - shownAt) / 1000),
      }),
    );
  };
  video.requestVideoFrameCallback(onFrame);
  return readings;
}
