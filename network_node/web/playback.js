// Plays a cluster's clips and stories in a video element. It has no controls.

import {Feed} from './feed.js';
import {MediaBuffer} from './media_buffer.js';
import {explain, Nodes} from './nodes.js';
import {placeIn, SLACK_SECONDS, subjectOf, Timeline} from './timeline.js';

/** @import {Cue} from './feed.js' */
/** @import {Piece, StartEvent} from './stream.js' */
/** @import {Run} from './timeline.js' */

/**
 * @typedef {object} Wish A run that the video element must be sent to.
 * @property {Cue} cue
 * @property {number} tag
 * @property {?number} since When the viewer asked for it, if they did.
 * @property {boolean} [resumes] It carries on from a stream that was lost.
 * @property {Run} [run] Set when its media arrives.
 * @property {boolean} [sought] The video element is on its way.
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
  /** @type {?Wish} */
  #wish = null;
  /** @type {?Run} That which another node is about to carry on with. */
  #moving = null;
  /** Where the stream's time 0 lies on the video element's timeline. */
  #offset = 0;
  #paused = false;
  /** The node has sent all that there is. */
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
    this.link = link;
    this.#video = video;
    this.#feed = new Feed(this.nodes, {
      opened: () => this.#opened(),
      take: (piece) => this.#take(piece),
      lost: () => {
        this.#moving = null;
        return this.#wish ? this.#reconnect(this.#wish) : this.#update();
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
    return run ? placeIn(run, this.#video.currentTime) : 0;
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
    return this.#video.ended && !this.#wish;
  }
  /** The cue that has been asked for and is not yet on screen. */
  get pending() {
    return this.#wish?.cue ?? null;
  }

  /**
   * Switches at once. If it is refused, it rejects and what was playing goes on.
   * @param {Cue} cue
   * @param {number} since When the viewer asked, as an event's `timeStamp`.
   */
  play(cue, since = performance.now()) {
    this.#paused = false;
    return this.#go(cue, since);
  }

  /**
   * @param {number} at
   * @param {number} since
   */
  seek(at, since = performance.now()) {
    return this.#go(this.#here({at, speed: 1}), since);
  }

  /**
   * @param {number} speed 1, 2 to 32, or -2 to -32.
   * @param {number} since
   */
  setSpeed(speed, since = performance.now()) {
    return this.play(this.#here({speed}), since);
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
    if (!this.#video.ended) this.#roll();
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
      () => (this.#paused ||= this.#video.paused && !this.#idle && !this.#wish),
    );
    on('error', () => this.#fail('the browser cannot decode this clip'));
    on('seeked', () => {
      const framesComing =
        this.#video.videoWidth > 0 &&
        !document.hidden &&
        'requestVideoFrameCallback' in this.#video;
      if (!framesComing)
        this.#shown(this.#video.currentTime, performance.now());
    });
    /** @type {VideoFrameRequestCallback} */
    const onFrame = (_, frame) => {
      if (signal.aborted) return;
      this.#video.requestVideoFrameCallback(onFrame);
      this.#shown(frame.mediaTime, frame.expectedDisplayTime);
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
   * @return {Cue} What is on screen, but for `changes`.
   */
  #here(changes) {
    const {scene, speed} = this;
    const what = subjectOf(this.#timeline.current);
    const cue = {...what, at: this.position, speed, ...changes};
    const last = Math.min(scene?.until ?? Infinity, this.duration) - 0.01;
    return {...cue, at: Math.max(Math.min(cue.at, last), scene?.from ?? 0)};
  }

  /**
   * @param {Cue} cue
   * @param {?number} since
   */
  async #go(cue, since) {
    const wish = (this.#wish = {cue, since, tag: this.#feed.newTag()});
    this.#moving = null;
    this.#update();
    try {
      await this.#feed.switchTo(cue, wish.tag);
    } catch (error) {
      if (wish !== this.#wish) return;
      this.#wish = null;
      this.#update();
      throw error;
    }
  }

  /** @param {Omit<Wish, 'tag'>} lost */
  #reconnect({cue, since, resumes}) {
    const wish = (this.#wish = {cue, since, resumes, tag: this.#feed.newTag()});
    this.#feed.reopen(cue, wish.tag).catch((error) => {
      if (wish === this.#wish) this.#fail(explain(error));
    });
  }

  /** @param {{at: number, until?: number}} rest Of the last run to come. */
  #move({at, until}) {
    const run = this.#timeline.last;
    if (this.#wish || run?.speed !== 1 || at >= run.clipDuration) return;
    this.#moving = run;
    this.#feed.reach(run.tag);
    // Rounded down, it would start a whole keyframe earlier.
    const cue = {...subjectOf(run), at: at + SLACK_SECONDS, until};
    this.#feed.move(cue, this.#feed.newTag()).catch((error) => {
      if (run === this.#moving) this.#fail(explain(error));
    });
  }

  #opened() {
    // Clear of all that the stream before may have buffered.
    const {last} = this.#timeline;
    this.#offset = last
      ? Math.ceil(Math.max(this.#buffer.end, last.startsAt)) + 60
      : 0;
  }

  /** @param {Piece} piece */
  #take(piece) {
    if (piece.type === 'start') return this.#begin(piece);
    if (piece.type === 'move') return this.#move(piece);
    if (piece.type === 'media') this.#buffer.append(piece.bytes);
    if (piece.type === 'idle') {
      this.#idle = true;
      this.#buffer.finish();
    }
    const {last} = this.#timeline;
    this.#buffer.whenReady(() => this.#land(last));
    if (!this.#wish) this.#buffer.trim();
  }

  /** @param {StartEvent} start */
  #begin(start) {
    const type = start.mime_type;
    if (type && !MediaBuffer.canPlay(type)) {
      return this.#fail(`this browser cannot play ${type}`);
    }
    if (this.#moving) {
      // It joins on where the last node left off, so no seek is needed.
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
      clipTime: start.clip_time,
      clipDuration: start.clip_duration,
      speed: start.speed,
      tag: Number(start.tag),
      story: scene && story,
      scene,
    };
    this.#timeline.add(run);
    const broken = this.#idle || (type && !this.#buffer.canJoin(type));
    if (this.#wish?.tag === run.tag) {
      this.#wish.run = run;
    } else if (broken && (!this.#wish || this.#wish.run)) {
      // The video element will not get there by itself.
      this.#buffer.playOut();
      const earlier = this.#wish;
      const wish = {cue: subjectOf(run), tag: -1, since: null, run};
      this.#wish ??= wish;
      // A short run before it may have yet to show, and has its turn first.
      this.#buffer.whenReady(() => {
        if (earlier && (this.#wish ?? earlier) === earlier) this.#wish = wish;
      });
    }
    this.#idle = false;
    if (type) this.#buffer.setFormat(type, this.#offset);
  }

  /**
   * Skips to the wished-for run, once enough of it is buffered.
   * @param {Run | undefined} reached That which the buffer has got to. It lags
   *     behind the stream, and may yet be replaced for a later run.
   */
  #land(reached) {
    const wish = this.#wish;
    if (!wish?.run || wish.sought) return this.#update();
    const {run} = wish;
    if (!reached || reached.startsAt < run.startsAt) return;
    let target = run.startsAt + SLACK_SECONDS;
    let needed = target;
    if (wish.resumes && run.clip === this.clip) {
      // It starts at a keyframe that has been seen, and the old buffer may
      // have played on since.
      target += Math.max(0, (this.position - run.clipTime) / run.speed);
      needed = target + LOW_BUFFER_SECONDS;
    }
    if (this.#buffer.end <= needed && !this.#idle) return;
    wish.sought = true;
    this.#video.currentTime = Math.min(
      target,
      this.#buffer.end - SLACK_SECONDS,
    );
    if (!this.#paused) this.#roll();
  }

  #roll() {
    this.#video.play().catch((/** @type {Error} */ error) => {
      if (error.name !== 'NotAllowedError') return;
      // Before the first click, browsers allow only silent play, if that.
      if (this.#video.muted) return this.pause();
      this.#video.muted = true;
      this.#roll();
    });
  }

  /**
   * @param {number} mediaTime
   * @param {number} displayTime
   */
  #shown(mediaTime, displayTime) {
    const wish = this.#wish;
    const arrived =
      wish?.run &&
      wish.sought &&
      mediaTime + SLACK_SECONDS >= wish.run.startsAt;
    if (arrived) this.#wish = null;
    if (this.#timeline.advance(mediaTime) || arrived) this.#update();
    if (arrived && wish.since !== null) {
      this.#emit('jump', {latencyMs: displayTime - wish.since, cue: wish.cue});
    }
  }

  get #ahead() {
    return this.#buffer.end - this.#video.currentTime;
  }

  #update() {
    this.#timeline.advance(this.#video.currentTime);
    if (!this.#wish && this.#timeline.current)
      this.#steer(this.#timeline.current);
    this.#emit('change');
  }

  /** @param {Run} run */
  #steer({speed, scene, tag}) {
    this.#feed.reach(tag);
    if (
      speed < 0 &&
      (this.#video.ended || this.position < (scene?.from ?? 0))
    ) {
      this.#go(this.#here({at: 0, speed: 1}), null).catch((error) =>
        this.#fail(explain(error)),
      );
    } else if (this.#feed.connected) {
      this.#feed.pace(this.#ahead);
    } else if (!this.#paused && !this.#idle && !this.#moving) {
      this.#reconnect({cue: this.#here({}), since: null, resumes: true});
    }
  }

  #checkSilence() {
    if (this.#wish) {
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
    this.#wish = this.#moving = null;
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
