// Plays clips and stories through a browser's own HLS support, where it has no
// Media Source. Each clip is a new source, so a join has a gap.

import {explain, Refusal} from './nodes.js';
import {PlayerBase} from './player_base.js';
import {startVideo} from './screen.js';
import {restoreVariables, variablesFit} from './story_rules.js';
import {reportStorySteps} from './story_steps.js';

/** @import {Cue} from './feed.js' */
/** @import {Nodes} from './nodes.js' */
/** @import {Scene, Story, Variables} from './story_rules.js' */

/**
 * @typedef {object} Part The stretch of a clip that a cue plays.
 * @property {string} clip
 * @property {number} duration Of the whole clip.
 * @property {number} at
 * @property {number} until
 * @property {?Story} story
 * @property {?Scene} scene
 * @property {Variables} [variables] The story's, if it has any.
 * @property {Cue} cue
 *
 * @typedef {object} Switch A part that is asked for and not yet on screen.
 * @property {Cue} cue
 * @property {?number} since When the viewer asked for it, if they did.
 * @property {boolean} [loading] The video element has been given the part.
 */

const MOST_QUEUED = 64;
const RETRY_EVERY_MS = 1000;
const RETRY_FOR_MS = 60000;
// The end of a part is checked this often, since `timeupdate` is too rare.
const CHECK_EVERY_MS = 20;

/** It has the members and the events of `Player`. */
export class HlsPlayback extends PlayerBase {
  #video;
  /** @type {?Part} What the video element was last given. */
  #part = null;
  /** @type {?Switch} */
  #switch = null;
  /** @type {Promise<Part>[]} In the order of the calls. They may be refused. */
  #queued = [];
  /** The node that the video element's source is on. */
  #node = '';
  /** @type {?number} When the source began to fail. */
  #failingSince = null;
  #paused = false;
  #ended = false;
  #listening = new AbortController();
  /** The browser chooses the rendition, so this has no effect. */
  quality = /** @type {?number} */ (null);
  /** The browser chooses the sound track too, and does not say which. */
  audio = null;
  audioTrack = -1;

  /**
   * @param {HTMLVideoElement} video
   * @param {Nodes} nodes
   */
  constructor(video, nodes) {
    super(video, nodes, (cue, since) => {
      this.#paused = false;
      return this.#jump(cue, since);
    });
    this.#video = video;
    this.#listen();
    reportStorySteps(this);
  }

  /** A playlist keeps the links that it was loaded with, until it fails. */
  get link() {
    return this.nodes.link;
  }
  set link(links) {
    this.nodes.link = links;
  }
  /** Seconds into the clip. */
  get position() {
    if (!this.#part) return 0;
    return this.#switch?.loading
      ? this.#part.at
      : Math.min(this.#video.currentTime, this.#part.until);
  }
  get duration() {
    return this.#part?.duration ?? 0;
  }
  get speed() {
    return 1;
  }
  get paused() {
    return this.#paused;
  }
  get ended() {
    return this.#ended && !this.#switch;
  }
  get playing() {
    return this.#part;
  }
  /** The cue that has been asked for and is not yet on screen. */
  get pending() {
    return this.#switch?.cue ?? null;
  }

  /**
   * @param {number} at
   * @param {number} since
   */
  seek(at, since = performance.now()) {
    return this.#jump(this.#currentCue(at), since);
  }

  /**
   * @param {number} speed Any but 1 is refused.
   * @param {number} since
   */
  async setSpeed(speed, since = performance.now()) {
    requireNormalSpeed(speed);
    await this.play(this.#currentCue(this.position), since);
  }

  /** @param {Cue} cue A clip to follow what is queued. */
  async queue(cue) {
    if (!this.#part && !this.#switch) return this.play(cue);
    if (this.#queued.length >= MOST_QUEUED)
      throw new Refusal(503, `${MOST_QUEUED} clips are queued already`);
    const part = this.#resolve(cue);
    this.#queued.push(part);
    await part;
  }

  async setAudio() {}

  pause() {
    this.#paused = true;
    this.#video.pause();
    this.emit('change');
  }

  resume() {
    this.#paused = false;
    if (this.#part && !this.#ended) this.#startVideo();
    this.emit('change');
  }

  /** Lets go of the video element, for good. */
  close() {
    this.#listening.abort();
    this.#stop();
    this.#showSubtitles();
  }

  #listen() {
    const {signal} = this.#listening;
    const video = this.#video;
    /** @type {(type: string, listener: () => void) => void} */
    const on = (type, listener) =>
      video.addEventListener(type, listener, {signal});
    on('loadedmetadata', () => {
      if (this.#part?.at) video.currentTime = this.#part.at;
      if (this.#part && !this.#paused) this.#startVideo();
    });
    for (const type of ['loadeddata', 'seeked', 'playing'])
      on(type, () => this.#checkArrival());
    on('timeupdate', () => this.emit('change'));
    on('resize', () => this.emit('change'));
    // The system's media keys, and a phone's own controls, act on the element.
    for (const type of ['play', 'pause']) {
      on(type, () => {
        if (this.#switch || this.#ended || video.ended || video.error) return;
        this.#paused = video.paused;
        this.emit('change');
      });
    }
    this.clipDetails.addEventListener('load', () => this.emit('change'), {
      signal,
    });
    this.addEventListener('change', () => this.#showSubtitles());
    on('error', () => this.#recover());
    const timer = setInterval(() => this.#checkEnd(), CHECK_EVERY_MS);
    signal.addEventListener('abort', () => clearInterval(timer));
  }

  /**
   * @param {number} at
   * @return {Cue} For that time in what is on screen.
   */
  #currentCue(at) {
    const {clip, story, scene, duration} = this;
    const last = Math.min(scene?.until ?? Infinity, duration) - 0.01;
    return {
      ...(story && scene
        ? {
            story: story.name,
            scene: scene.name,
            variables: this.#part?.variables,
          }
        : {clip: clip ?? undefined}),
      at: Math.max(Math.min(at, last), scene?.from ?? 0),
    };
  }

  /**
   * @param {Cue} cue
   * @return {Promise<{story: ?Story, scene: ?Scene}>}
   */
  async #findScene({story: name, scene: wanted}) {
    if (!name && !wanted) return {story: null, scene: null};
    /** @type {?Story} */
    const story =
      name && name !== this.story?.name
        ? await this.nodes.get(`/v1/stories/${encodeURIComponent(name)}`)
        : this.story;
    if (!story) throw new Refusal(400, 'a scene needs a story');
    wanted ??= story.start;
    const scene = story.scenes.find(({name}) => name === wanted);
    if (!scene) throw new Refusal(404, `the story has no scene "${wanted}"`);
    return {story, scene};
  }

  /**
   * Makes the checks that a node makes of a stream's cue, because a video element
   * does not say why a source was refused.
   * @param {Cue} cue
   * @return {Promise<Part>}
   */
  async #resolve(cue) {
    requireNormalSpeed(cue.speed ?? 1);
    const {story, scene} = await this.#findScene(cue);
    const clip = scene?.clip ?? cue.clip ?? this.clip;
    if (!clip) throw new Refusal(400, 'name a clip or a story to play');
    const {duration} =
      clip === this.clip
        ? this
        : await this.nodes.get(`/v1/clips/${encodeURIComponent(clip)}`);
    const at = cue.at ?? scene?.from ?? 0;
    const until = Math.min(cue.until ?? scene?.until ?? duration, duration);
    if (!(at >= 0 && at < until))
      throw new Refusal(400, `"at" must be from 0 to under ${until} s`);
    // A queued scene names no story, and keeps the variables.
    const saved = cue.variables ?? (cue.story ? {} : this.variables);
    if (story && !variablesFit(story, saved))
      throw new Refusal(400, 'those are not the variables of this story');
    const variables = story ? restoreVariables(story, saved) : undefined;
    return {clip, duration, at, until, story, scene, variables, cue};
  }

  /**
   * @param {Cue} cue
   * @param {number} since
   */
  async #jump(cue, since) {
    const replaced = new Set(this.#queued);
    const earlier = this.#switch?.loading ? this.#switch : null;
    const request = (this.#switch = {cue, since});
    this.emit('change');
    try {
      const part = await this.#resolve(cue);
      if (request !== this.#switch) return;
      this.#queued = this.#queued.filter((queued) => !replaced.has(queued));
      this.#load(part, request);
    } catch (error) {
      if (request !== this.#switch) return;
      this.#switch = earlier;
      if (this.#video.error) this.#recover();
      else this.#checkArrival();
      this.emit('change');
      throw error;
    }
  }

  /**
   * @param {Part} part
   * @param {Switch} request
   */
  #load(part, request) {
    if (this.#listening.signal.aborted) return;
    const video = this.#video;
    const url = this.nodes.urlOf(part.clip, 'index.m3u8');
    this.#part = part;
    this.#switch = {...request, loading: true};
    this.#ended = false;
    const loaded = video.readyState >= video.HAVE_METADATA && !video.error;
    if (loaded && video.getAttribute('src') === url) {
      video.currentTime = part.at;
      if (!this.#paused) this.#startVideo();
    } else {
      this.#node = this.nodes.current;
      // Chromium does not load another origin's playlist without CORS.
      video.crossOrigin ??= 'anonymous';
      video.preload = 'auto';
      video.src = url;
      this.nodes.discover().catch(() => {});
    }
    this.emit('change');
  }

  /** The video element's timeline is the clip's own. */
  #showSubtitles() {
    const part = this.#part;
    const span = {startsAt: 0, clipTime: 0, speed: 1, audioTrack: 0};
    this.subtitleTrack.show(
      part ? [{...part, ...span, clipDuration: part.duration}] : [],
    );
  }

  #startVideo() {
    startVideo(this.#video, () => this.pause());
  }

  #checkArrival() {
    const video = this.#video;
    const request = this.#switch;
    if (!request?.loading) return;
    if (video.seeking || video.readyState < video.HAVE_CURRENT_DATA) return;
    this.#switch = this.#failingSince = null;
    this.emit('change');
    const {since, cue} = request;
    if (since !== null)
      this.emit('jump', {latencyMs: performance.now() - since, cue});
  }

  /** At the end of a part, goes on to the next or stops on its last frame. */
  #checkEnd() {
    const part = this.#part;
    const video = this.#video;
    if (!part || this.#switch) return;
    const over =
      video.ended ||
      (part.until < part.duration &&
        video.currentTime >= part.until - (2 * CHECK_EVERY_MS) / 1000);
    const wasEnded = this.#ended;
    if (!over && !wasEnded) return;
    this.#ended = true;
    video.pause();
    const following = !wasEnded && this.progress.cueForDefault(part);
    const next =
      this.#queued.shift() ?? (following && this.#resolve(following));
    if (next) this.#follow(next);
    else if (!wasEnded) this.emit('change');
  }

  /** @param {Promise<Part>} next It is skipped if it is refused. */
  async #follow(next) {
    const request = (this.#switch = {cue: {}, since: null});
    const part = await next.catch(() => null);
    if (request !== this.#switch) return;
    this.#switch = null;
    if (!part) return this.emit('change');
    this.#load(part, {cue: {clip: part.clip, at: part.at}, since: null});
  }

  /** Loads the same place again, from another node and with the current links. */
  async #recover() {
    const {error} = this.#video;
    if (!this.#part || !error) return;
    // No other node would help a browser that has no HLS.
    if (!this.#video.canPlayType('application/vnd.apple.mpegurl'))
      return this.#fail('this browser has neither Media Source nor HLS');
    if (error.code === error.MEDIA_ERR_DECODE)
      return this.#fail('the browser cannot decode this clip');
    if (this.#switch && !this.#switch.loading) return;
    const part = (this.#part = {...this.#part, at: this.position});
    const request = (this.#switch ??= {
      cue: this.#currentCue(part.at),
      since: null,
      loading: true,
    });
    const failingSince = (this.#failingSince ??= performance.now());
    this.nodes.avoid(this.#node);
    await new Promise((done) => setTimeout(done, RETRY_EVERY_MS));
    const refusal = await this.nodes
      .get(`/v1/clips/${encodeURIComponent(part.clip)}`)
      .then(
        () => null,
        (error) => error,
      );
    if (request !== this.#switch) return;
    if (refusal instanceof Refusal && refusal.status < 500)
      return this.#fail(refusal.message);
    if (performance.now() - failingSince < RETRY_FOR_MS)
      return this.#load(part, request);
    this.#fail(
      refusal ? explain(refusal) : 'the browser cannot play this clip',
    );
  }

  /** @param {string} message */
  #fail(message) {
    this.#stop();
    this.emit('change');
    this.emit('error', {message});
  }

  #stop() {
    this.#part = this.#switch = this.#failingSince = null;
    this.#queued = [];
    this.#ended = false;
    this.#video.removeAttribute('src');
    this.#video.load();
  }
}

/** @param {number} speed */
function requireNormalSpeed(speed) {
  if (speed !== 1)
    throw new Refusal(400, 'this browser cannot fast-forward or rewind');
}
