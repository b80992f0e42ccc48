// Plays a cluster's clips and stories in a video element. It has no controls.

import {Feed} from './feed.js';
import {MediaBuffer} from './media_buffer.js';
import {explain, Nodes} from './nodes.js';
import {clipTimeAt, ROUNDING_SECONDS, cueFor, Timeline} from './timeline.js';

/** @import {Cue} from './feed.js' */
/** @import {StreamItem, StartEvent} from './stream.js' */
/** @import {Run} from './timeline.js' */

/**
 * @typedef {object} PendingSeek A switch that is not yet on screen.
 * @property {Cue} cue
 * @property {number} tag Matches the request to the run that it starts.
 * @property {?number} since When the viewer asked for it, if they did.
 * @property {boolean} [resumes] It continues a stream that was lost.
 * @property {Run} [run] Set when its media arrives.
 * @property {boolean} [sought] The video element has been told to seek.
 */

const LOW_BUFFER_SECONDS = 0.5;
const SILENCE_MS = 2500;
// Some policies are slow to start a stream.
const START_SILENCE_MS = 20000;

/**
 * Events: `change` (anything that the getters report), `jump` (a requested
 * frame is on screen; `detail.latencyMs`) and `error` (play has stopped;
 * `detail.message`).
 */
export class Player extends EventTarget {
  #video;
  #feed;
  #buffer;
  #timeline = new Timeline();
  /** @type {?PendingSeek} */
  #seek = null;
  /** @type {?Run} The run that another node is about to continue. */
  #moving = null;
  /** Where the stream's time 0 lies on the video element's timeline. */
  #offset = 0;
  #paused = false;
  /** True once the node has sent all the media that is queued. */
  #idle = false;
  #listening = new AbortController();

  /**
   * @param {HTMLVideoElement} video
   * @param {{server?: string, link?: string}} options `server` is any network
   *     node's URL; by default, the one that this module came from.
   */
  constructor(
    video,
    {server = new URL('.', import.meta.url).href, link = ''} = {},
  ) {
    super();
    this.nodes = new Nodes(server);
    this.nodes.link = link;
    this.#video = video;
    this.#feed = new Feed(this.nodes, {
      opened: () => this.#opened(),
      onItem: (item) => this.#onItem(item),
      lost: () => {
        this.#moving = null;
        return this.#seek ? this.#reconnect(this.#seek) : this.#update();
      },
    });
    this.#buffer = this.#newBuffer();
    this.#listen();
  }

  /** Signed links, with spaces between them. Renew them at any time. */
  get link() {
    return this.nodes.link;
  }
  set link(links) {
    this.nodes.link = links;
    this.#feed.renewLinks();
  }
  get clip() {
    return this.#timeline.current?.clip ?? null;
  }
  get story() {
    return this.#timeline.current?.story ?? null;
  }
  get scene() {
    return this.#timeline.current?.scene ?? null;
  }
  /** Seconds into the clip. */
  get position() {
    const run = this.#timeline.current;
    return run ? clipTimeAt(run, this.#video.currentTime) : 0;
  }
  get duration() {
    return this.#timeline.current?.clipDuration ?? 0;
  }
  get speed() {
    return this.#timeline.current?.speed ?? 1;
  }
  get paused() {
    return this.#paused;
  }
  get ended() {
    return this.#video.ended && !this.#seek;
  }
  /** The cue that has been asked for and is not yet on screen. */
  get pending() {
    return this.#seek?.cue ?? null;
  }

  /**
   * Switches at once. If it is refused, it rejects and what was playing goes on.
   * @param {Cue} cue
   * @param {number} since When the viewer asked, as an event's `timeStamp`.
   */
  play(cue, since = performance.now()) {
    this.#paused = false;
    return this.#switchTo(cue, since);
  }

  /**
   * @param {number} at
   * @param {number} since
   */
  seek(at, since = performance.now()) {
    return this.#switchTo(this.#currentCue({at, speed: 1}), since);
  }

  /**
   * @param {number} speed 1, 2 to 32, or -2 to -32.
   * @param {number} since
   */
  setSpeed(speed, since = performance.now()) {
    return this.play(this.#currentCue({speed}), since);
  }

  /**
   * @param {string} scene Of the story that is playing.
   * @param {number} since
   */
  choose(scene, since = performance.now()) {
    return this.play({story: this.story?.name, scene}, since);
  }

  /** @param {Cue} cue A clip to follow, without a gap, what is queued. */
  queue(cue) {
    return this.#feed.connected ? this.#feed.queue(cue) : this.play(cue);
  }

  pause() {
    this.#paused = true;
    this.#video.pause();
    this.#update();
  }

  resume() {
    this.#paused = false;
    if (!this.#video.ended) this.#startVideo();
    this.#update();
  }

  /** Ends the stream and lets go of the video element, for good. */
  close() {
    this.#listening.abort();
    this.#stop();
  }

  #listen() {
    const {signal} = this.#listening;
    /** @type {(type: string, listener: () => void) => void} */
    const on = (type, listener) =>
      this.#video.addEventListener(type, listener, {signal});
    on('timeupdate', () => this.#update());
    on('ended', () => this.#update());
    // The system's media keys act on the element itself.
    on('play', () => (this.#paused = this.#video.paused && this.#paused));
    on(
      'pause',
      () => (this.#paused ||= this.#video.paused && !this.#idle && !this.#seek),
    );
    on('error', () => this.#fail('the browser cannot decode this clip'));
    on('seeked', () => {
      const framesComing =
        this.#video.videoWidth > 0 &&
        !document.hidden &&
        'requestVideoFrameCallback' in this.#video;
      if (!framesComing)
        this.#onFrameShown(this.#video.currentTime, performance.now());
    });
    /** @type {VideoFrameRequestCallback} */
    const onFrame = (_, frame) => {
      if (signal.aborted) return;
      this.#video.requestVideoFrameCallback(onFrame);
      this.#onFrameShown(frame.mediaTime, frame.expectedDisplayTime);
    };
    this.#video.requestVideoFrameCallback?.(onFrame);
    const watchdog = setInterval(() => this.#checkSilence(), 250);
    signal.addEventListener('abort', () => clearInterval(watchdog));
  }

  #newBuffer() {
    return new MediaBuffer(this.#video, (error) =>
      this.#fail(`the browser cannot play this clip (${error})`),
    );
  }

  /**
   * @param {Cue} changes
   * @return {Cue} A cue for what is on screen, with `changes` applied.
   */
  #currentCue(changes) {
    const {scene, speed} = this;
    const what = cueFor(this.#timeline.current);
    const cue = {...what, at: this.position, speed, ...changes};
    const last = Math.min(scene?.until ?? Infinity, this.duration) - 0.01;
    return {...cue, at: Math.max(Math.min(cue.at, last), scene?.from ?? 0)};
  }

  /**
   * @param {Cue} cue
   * @param {?number} since
   */
  async #switchTo(cue, since) {
    const seek = (this.#seek = {cue, since, tag: this.#feed.newTag()});
    this.#moving = null;
    this.#update();
    try {
      await this.#feed.switchTo(cue, seek.tag);
    } catch (error) {
      if (seek !== this.#seek) return;
      this.#seek = null;
      this.#update();
      throw error;
    }
  }

  /** @param {Omit<PendingSeek, 'tag'>} lost */
  #reconnect({cue, since, resumes}) {
    const seek = (this.#seek = {cue, since, resumes, tag: this.#feed.newTag()});
    this.#feed.reopen(cue, seek.tag).catch((error) => {
      if (seek === this.#seek) this.#fail(explain(error));
    });
  }

  /** @param {{at: number, until?: number}} rest What the last run lacks. */
  #changeNode({at, until}) {
    const run = this.#timeline.last;
    if (this.#seek || run?.speed !== 1 || at >= run.clipDuration) return;
    this.#moving = run;
    this.#feed.dropQueued(run.tag);
    // Rounded down, it would start a whole keyframe earlier.
    const cue = {...cueFor(run), at: at + ROUNDING_SECONDS, until};
    this.#feed.move(cue, this.#feed.newTag()).catch((error) => {
      if (run === this.#moving) this.#fail(explain(error));
    });
  }

  #opened() {
    // Start the new timeline well after all that the last stream buffered.
    const {last} = this.#timeline;
    this.#offset = last
      ? Math.ceil(Math.max(this.#buffer.end, last.startsAt)) + 60
      : 0;
  }

  /** @param {StreamItem} item */
  #onItem(item) {
    if (item.type === 'start') return this.#onRunStart(item);
    if (item.type === 'move') return this.#changeNode(item);
    if (item.type === 'media') this.#buffer.append(item.bytes);
    if (item.type === 'idle') {
      this.#idle = true;
      this.#buffer.finish();
    }
    const {last} = this.#timeline;
    this.#buffer.whenReady(() => this.#seekWhenBuffered(last));
    if (!this.#seek) this.#buffer.trim();
  }

  /** @param {StartEvent} start */
  #onRunStart(start) {
    const type = start.mime_type && MediaBuffer.playableType(start.mime_type);
    if (start.mime_type && !type) {
      return this.#fail(`this browser cannot play ${start.mime_type}`);
    }
    if (this.#moving) {
      // The media continues where the last node stopped, so no seek is needed.
      const {startsAt, clipTime} = this.#moving;
      this.#offset = startsAt + start.clip_time - clipTime - start.starts_at;
      this.#moving = null;
    }
    const {story} = this.#feed;
    const scene = story?.scenes.find(({name}) => name === start.scene) ?? null;
    /** @type {Run} */
    const run = {
      startsAt: this.#offset + start.starts_at,
      clip: start.clip,
      version: start.version,
      clipTime: start.clip_time,
      clipDuration: start.clip_duration,
      speed: start.speed,
      tag: Number(start.tag),
      story: scene && story,
      scene,
    };
    this.#timeline.add(run);
    const broken = this.#idle || (type && !this.#buffer.canJoin(type));
    if (this.#seek?.tag === run.tag) {
      this.#seek.run = run;
    } else if (broken && (!this.#seek || this.#seek.run)) {
      // Playback cannot continue into this run, so it needs a seek.
      this.#buffer.playOut();
      const earlier = this.#seek;
      const seek = {cue: cueFor(run), tag: -1, since: null, run};
      this.#seek ??= seek;
      // An earlier pending seek is shown first, even if its run is short.
      this.#buffer.whenReady(() => {
        if (earlier && (this.#seek ?? earlier) === earlier) this.#seek = seek;
      });
    }
    this.#idle = false;
    if (type) this.#buffer.setFormat(type, this.#offset);
  }

  /**
   * Seeks to the pending run, once enough of it is buffered.
   * @param {Run | undefined} reached The last run in the buffer. The buffer lags
   *     behind the stream, and may still be replaced for a later run.
   */
  #seekWhenBuffered(reached) {
    const seek = this.#seek;
    if (!seek?.run || seek.sought) return this.#update();
    const {run} = seek;
    if (!reached || reached.startsAt < run.startsAt) return;
    let target = run.startsAt + ROUNDING_SECONDS;
    let needed = target;
    if (seek.resumes && run.clip === this.clip) {
      // It starts at a keyframe that has been seen, and the old buffer may
      // have played on since.
      target += Math.max(0, (this.position - run.clipTime) / run.speed);
      needed = target + LOW_BUFFER_SECONDS;
    }
    if (this.#buffer.end <= needed && !this.#idle) return;
    seek.sought = true;
    this.#video.currentTime = Math.min(
      target,
      this.#buffer.end - ROUNDING_SECONDS,
    );
    if (!this.#paused) this.#startVideo();
  }

  #startVideo() {
    this.#video.play().catch((/** @type {Error} */ error) => {
      if (error.name !== 'NotAllowedError') return;
      // Before the first click, browsers allow only silent play, if that.
      if (this.#video.muted) return this.pause();
      this.#video.muted = true;
      this.#startVideo();
    });
  }

  /**
   * @param {number} mediaTime
   * @param {number} displayTime
   */
  #onFrameShown(mediaTime, displayTime) {
    const seek = this.#seek;
    const arrived =
      seek?.run &&
      seek.sought &&
      mediaTime + ROUNDING_SECONDS >= seek.run.startsAt;
    if (arrived) this.#seek = null;
    if (this.#timeline.advance(mediaTime) || arrived) this.#update();
    if (arrived && seek.since !== null) {
      this.#emit('jump', {latencyMs: displayTime - seek.since, cue: seek.cue});
    }
  }

  get #ahead() {
    return this.#buffer.end - this.#video.currentTime;
  }

  #update() {
    this.#timeline.advance(this.#video.currentTime);
    if (!this.#seek && this.#timeline.current)
      this.#controlStream(this.#timeline.current);
    this.#emit('change');
  }

  /** @param {Run} run */
  #controlStream({speed, scene, tag}) {
    this.#feed.dropQueued(tag);
    if (
      speed < 0 &&
      (this.#video.ended || this.position < (scene?.from ?? 0))
    ) {
      this.#switchTo(this.#currentCue({at: 0, speed: 1}), null).catch((error) =>
        this.#fail(explain(error)),
      );
    } else if (this.#feed.connected) {
      this.#feed.pace(this.#ahead);
    } else if (!this.#paused && !this.#idle && !this.#moving) {
      this.#reconnect({cue: this.#currentCue({}), since: null, resumes: true});
    }
  }

  #checkSilence() {
    if (this.#seek) {
      this.#feed.expectWithin(START_SILENCE_MS);
    } else if (this.#ahead < LOW_BUFFER_SECONDS && !this.#idle) {
      this.#feed.expectWithin(SILENCE_MS);
    }
  }

  /** @param {string} message */
  #fail(message) {
    this.#stop();
    this.#buffer = this.#newBuffer();
    this.#emit('change');
    this.#emit('error', {message});
  }

  #stop() {
    this.#feed.close();
    this.#buffer.close();
    this.#seek = this.#moving = null;
    this.#timeline = new Timeline();
  }

  /**
   * @param {string} type
   * @param {object} [detail]
   */
  #emit(type, detail) {
    this.dispatchEvent(new CustomEvent(type, {detail}));
  }
}
