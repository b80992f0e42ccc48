// What a player offers, whether it plays through Media Source or through HLS:
// the clip on screen, its subtitles, and the viewer's way through a story.

import {ClipDetails} from './clip_details.js';
import {StoryProgress} from './story_progress.js';
import {Subtitles} from './subtitles.js';

/** @import {ClipVersion} from './clip_details.js' */
/** @import {Cue} from './feed.js' */
/** @import {Nodes} from './nodes.js' */
/** @import {StoryState, Visit} from './story_progress.js' */

/**
 * Events: `change` (anything that the getters report), `jump` (a requested
 * frame is on screen; `detail.latencyMs`), `scene` (a story's scene has come on
 * screen) and `error` (play has stopped; `detail.message`).
 *
 * A subclass overrides `playing`, and adds the other members that StoryProgress
 * reads.
 * @abstract
 */
export class PlayerBase extends EventTarget {
  #video;
  #start;
  /** @protected */
  progress = new StoryProgress(/** @type {never} */ (this));
  /** @protected */
  subtitleTrack;

  /**
   * @param {HTMLVideoElement} video
   * @param {Nodes} nodes
   * @param {(cue: Cue, since: number) => Promise<void>} start Ends any pause, and
   *     switches to a cue that the story has completed.
   */
  constructor(video, nodes, start) {
    super();
    this.#start = start;
    this.#video = video;
    this.nodes = nodes;
    this.clipDetails = new ClipDetails(nodes);
    this.subtitleTrack = new Subtitles(video, this.clipDetails);
  }

  /** @return {?(Visit & ClipVersion)} What is on screen. */
  get playing() {
    return null;
  }
  get clip() {
    return this.playing?.clip ?? null;
  }
  get story() {
    return this.playing?.story ?? null;
  }
  get scene() {
    return this.playing?.scene ?? null;
  }
  /** The height of the rendition that is on screen. */
  get height() {
    return this.#video.videoHeight;
  }
  /** The tracks and chapters of the clip on screen, once they are known. */
  get details() {
    return (this.playing && this.clipDetails.get(this.playing)) ?? null;
  }
  /** The id or language of the subtitles to show in any clip, or null. */
  get subtitles() {
    return this.subtitleTrack.wanted;
  }
  set subtitles(wanted) {
    this.subtitleTrack.wanted = wanted || null;
    this.update();
  }
  /** The story's variables, as they are in the scene on screen. */
  get variables() {
    return this.progress.variables;
  }
  /** The scene's choices that are open now, each with its `index`. */
  get choices() {
    return this.progress.choices;
  }
  get canGoBack() {
    return this.progress.canGoBack;
  }
  /** The place in the story, which play() takes as `state`; or null. */
  get storyState() {
    return this.progress.state;
  }

  /**
   * Switches at once. If it is refused, it rejects and what was playing goes on.
   * @param {Cue & {state?: ?StoryState}} cue
   * @param {number} since When the viewer asked, as an event's `timeStamp`.
   */
  play(cue, since = performance.now()) {
    return this.progress.play(cue, (whole) => this.#start(whole, since));
  }

  /**
   * @param {string | number | {index: number}} choice One of `choices`, its
   *     index, or the name of the scene that it leads to.
   * @param {number} since
   */
  async choose(choice, since = performance.now()) {
    await this.play(this.progress.cueForChoice(choice), since);
  }

  /**
   * Undoes the last choice, and plays the scene that offered it again.
   * @param {number} since
   */
  async back(since = performance.now()) {
    await this.play(this.progress.cueForBack(), since);
  }

  /**
   * Acts on whatever has changed, and tells the listeners.
   * @protected
   */
  update() {
    this.emit('change');
  }

  /**
   * @protected
   * @param {string} type
   * @param {object} [detail]
   */
  emit(type, detail) {
    this.dispatchEvent(new CustomEvent(type, {detail}));
  }
}
