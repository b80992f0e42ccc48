// Shows subtitles through the video element's own text track, so that the
// browser times and styles them. Their cues are moved from each clip's time to
// the element's timeline.

import {clipTimeAt, ROUNDING_SECONDS, timelineAt} from './timeline.js';

/** @import {ClipDetails, ClipVersion, Details, Track} from './clip_details.js' */
/** @import {Run} from './timeline.js' */

/**
 * @typedef {ClipVersion & Pick<Run, 'startsAt' | 'clipTime' | 'clipDuration' |
 *     'until' | 'speed' | 'scene' | 'audioTrack'>} Stretch
 */

// The text track holds the cues that lie within this long of the playhead.
const WINDOW_SECONDS = 10;
// A cue is drawn at the refresh after its time, and a frame at the one before.
const LEAD_SECONDS = 0.012;
// No more runs than this are looked at, so that their files stay cached.
const MOST_RUNS = 6;
// In a wider player, a scene's text and choices cover the foot of the picture.
const PANEL_OVER_PIXELS = 560;

/** @param {string} tag A track's id or language. */
function primaryLanguage(tag) {
  return tag.toLowerCase().split(/[-.]/)[0];
}

/**
 * @param {Details} details
 * @param {?string} wanted A track's id or language, or null for none.
 * @param {number} audioTrack The sound that plays, whose forced subtitles show
 *     unless others do.
 * @return {Track | undefined}
 */
export function findSubtitles(details, wanted, audioTrack) {
  const {subtitles} = details;
  const inLanguage = (/** @type {string} */ tag) =>
    subtitles.filter(
      ({language}) => primaryLanguage(language) === primaryLanguage(tag),
    );
  const spoken = details.audio_tracks[audioTrack]?.language ?? 'und';
  const fallback = inLanguage(spoken).find(({forced}) => forced);
  if (wanted === null) return fallback;
  const matching = inLanguage(wanted);
  const whole = matching.filter(({forced}) => !forced);
  return (
    matching.find(({id}) => id.toLowerCase() === wanted.toLowerCase()) ??
    whole[0] ??
    matching[0] ??
    fallback
  );
}

export class Subtitles {
  #video;
  #details;
  /** @type {?TextTrack} Made when there is first a cue to show. */
  #track = null;
  /** @type {Map<string, VTTCue>} What it holds. */
  #cues = new Map();
  /** @type {?string} A track's id or language. */
  wanted = null;

  /**
   * @param {HTMLVideoElement} video
   * @param {ClipDetails} details
   */
  constructor(video, details) {
    this.#video = video;
    this.#details = details;
  }

  /**
   * Fetches the subtitles of a clip that is about to play.
   * @param {ClipVersion & {audioTrack?: number}} clip
   */
  load(clip) {
    const details = this.#details.get(clip);
    const track =
      details && findSubtitles(details, this.wanted, clip.audioTrack ?? 0);
    const file = track && `subtitles/${track.id}.vtt`;
    return (file && this.#details.cues(clip, file)) || [];
  }

  /**
   * Must be called as play moves on, and whenever the runs change.
   * @param {readonly Stretch[]} runs The one on screen, and those after it.
   */
  show(runs) {
    const stale = new Map(this.#cues);
    runs.forEach((run, i) => {
      const near = i < MOST_RUNS - 1 || i === runs.length - 1;
      if (!near || run.speed !== 1) return;
      const position = clipTimeAt(run, this.#video.currentTime);
      const ends = runs[i + 1]?.startsAt ?? Infinity;
      for (const {from, until, text} of this.load(run)) {
        if (from > position + WINDOW_SECONDS) break;
        // A scene that waits on its last frame must not show what comes after.
        if (from > (run.until ?? Infinity) - ROUNDING_SECONDS) break;
        if (until < position - WINDOW_SECONDS) continue;
        const start = Math.max(
          timelineAt(run, from) - LEAD_SECONDS,
          run.startsAt,
        );
        const end = Math.min(timelineAt(run, until) - LEAD_SECONDS, ends);
        const key = JSON.stringify([start, end, text]);
        if (end <= start || stale.delete(key) || this.#cues.has(key)) continue;
        const cue = new VTTCue(start, end, text);
        const panel = run.scene?.text || run.scene?.choices.length;
        if (panel && this.#video.clientWidth > PANEL_OVER_PIXELS) cue.line = 1;
        this.#add(key, cue);
      }
    });
    for (const [key, cue] of stale) {
      this.#cues.delete(key);
      this.#track?.removeCue(cue);
    }
  }

  /**
   * @param {string} key
   * @param {VTTCue} cue
   */
  #add(key, cue) {
    this.#track ??= this.#video.addTextTrack('subtitles', 'Subtitles');
    this.#track.mode = 'showing';
    this.#track.addCue(cue);
    this.#cues.set(key, cue);
  }
}
