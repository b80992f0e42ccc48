// Maps the video element's time to the clip and position that it shows.

/** @import {Cue} from './feed.js' */
/** @import {Scene, Story, Variables} from './story_rules.js' */
/** @import {OpeningEvent, StartEvent} from './stream_parser.js' */

/**
 * @typedef {object} Run An unbroken stretch of one clip.
 * @property {number} startsAt On the video element's timeline.
 * @property {string} clip
 * @property {string} [version] Tells the clip from others of the same name.
 * @property {number} clipTime Where in the clip it begins.
 * @property {number} clipDuration
 * @property {number} [until] Where in the clip it was asked to end.
 * @property {number} receivedUntil How far into the clip its media has come.
 * @property {number[]} fragmentEnds The latest of the places that it has come to.
 * @property {number} [staleUntil] Before this place, the buffer holds a sound
 *     track that is no longer wanted.
 * @property {number} speed
 * @property {number} audioTrack Its place among the clip's sound tracks.
 * @property {number} tag The id of its request; 0 if the node chose it.
 * @property {?Story} story
 * @property {?Scene} scene
 * @property {Variables} [variables] The story's, if it has any.
 * @property {Cue} [cue] That of the jump that started it.
 */

/** Browsers round media times, so a run's first frame may be this early. */
export const ROUNDING_SECONDS = 0.002;

// Several minutes, which is more than any buffer holds.
const MOST_FRAGMENT_ENDS = 1000;

/** @typedef {Pick<Run, 'startsAt' | 'clipTime' | 'clipDuration' | 'speed'>} Span */

/**
 * @param {Span} run
 * @param {number} time On the video element's timeline.
 * @return {number} The position in the run's clip, in seconds.
 */
export function clipTimeAt(run, time) {
  const place = run.clipTime + Math.max(0, time - run.startsAt) * run.speed;
  return Math.min(Math.max(place, 0), run.clipDuration);
}

/**
 * @param {Span} run At a speed of 1.
 * @param {number} at A position in its clip.
 * @return {number} The time on the video element's timeline.
 */
export function timelineAt(run, at) {
  return run.startsAt + at - run.clipTime;
}

/**
 * @param {StartEvent | OpeningEvent} start
 * @param {number} offset Where the stream's time 0 lies on the timeline.
 * @param {Pick<Run, 'tag' | 'story' | 'scene'>} origin
 * @return {Run}
 */
export function runOf(start, offset, origin) {
  return {
    ...origin,
    startsAt: offset + start.starts_at,
    clip: start.clip,
    version: start.version,
    clipTime: start.clip_time,
    clipDuration: start.clip_duration,
    until: start.until ?? origin.scene?.until ?? undefined,
    receivedUntil: start.clip_time,
    fragmentEnds: [],
    speed: start.speed,
    variables: start.variables,
    audioTrack: start.audio_track ?? 0,
  };
}

/**
 * @param {Run | undefined} run
 * @return {Cue} For the run. It is refused if its clip has been replaced.
 */
export function cueFor(run) {
  const {clip, story, scene, version, variables} = run ?? {};
  return story && scene
    ? {story: story.name, scene: scene.name, version, variables}
    : {clip, version};
}

export class Timeline {
  /** @type {Run[]} The run on screen, and those after it. */
  #runs = [];

  /** @return {Run | undefined} */
  get current() {
    return this.#runs[0];
  }

  /** @return {Run | undefined} */
  get last() {
    return this.#runs.at(-1);
  }

  /** @return {readonly Run[]} */
  get runs() {
    return this.#runs;
  }

  /** Whether a run that the viewer queued follows the current one. */
  get hasQueued() {
    return this.#runs.slice(1).some(({tag}) => tag > 0);
  }

  /** @param {Run} run */
  add(run) {
    this.#runs.push(run);
  }

  /** @param {number} clipEnd How far another fragment of the last run reaches. */
  receive(clipEnd) {
    const {last} = this;
    if (!last) return;
    last.receivedUntil = clipEnd;
    const ends = last.fragmentEnds;
    if (ends.push(clipEnd) > MOST_FRAGMENT_ENDS) ends.shift();
  }

  /**
   * Forgets the media after the fragment that holds a time.
   * @param {number} time On the video element's timeline.
   * @return {Run | undefined} The run that is now the last.
   */
  cutAfter(time) {
    const holder = this.#runs.findLastIndex((run) => run.startsAt <= time);
    this.#runs.splice(Math.max(holder, 0) + 1);
    const {last} = this;
    if (!last) return undefined;
    const ends = last.fragmentEnds;
    const cut = ends.findIndex((end) => timelineAt(last, end) >= time);
    if (cut >= 0) last.receivedUntil = ends[cut];
    if (cut >= 0) ends.splice(cut + 1);
    return last;
  }

  /**
   * @param {number} time The video element has reached this.
   * @return {boolean} Whether another run is now current.
   */
  advance(time) {
    const reached = this.#runs.findLastIndex(
      (run) => run.startsAt <= time + ROUNDING_SECONDS,
    );
    this.#runs.splice(0, Math.max(reached, 0));
    return reached > 0;
  }
}
