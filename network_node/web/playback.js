// Plays a cluster's clips and stories in a video element. It has no controls.

import {Feed} from './feed.js';
import {HlsPlayback} from './hls_playback.js';
import {MediaBuffer} from './media_buffer.js';
import {explain, Nodes} from './nodes.js';
import {Openings} from './openings.js';
import {PlayerBase} from './player_base.js';
import {Screen} from './screen.js';
import {restoreVariables} from './story_rules.js';
import {reportStorySteps} from './story_steps.js';
import {
  clipTimeAt,
  cueFor,
  ROUNDING_SECONDS,
  runOf,
  Timeline,
  timelineAt,
} from './timeline.js';

/** @import {Cue} from './feed.js' */
/** @import {Opening} from './openings.js' */
/** @import {Start, StreamItem, StartEvent} from './stream_parser.js' */
/** @import {Run} from './timeline.js' */

/**
 * @typedef {object} PendingSeek A switch that is not yet on screen.
 * @property {Cue} cue
 * @property {number} tag Matches the request to the run that it starts.
 * @property {?number} since When the viewer asked for it, if they did.
 * @property {boolean} [resumes] It continues a stream that was lost.
 * @property {Run} [run] Set when its media arrives.
 * @property {number} [target] Where the video element has been told to seek.
 * @property {boolean} [local] It moves within what was playing.
 *
 * @typedef {object} Join A request whose media goes at the end of the buffer.
 * @property {number} tag
 * @property {boolean} sameRun It continues the last run.
 * @property {number} [queuedTag] Its cue's tag, if that was a queued one.
 * @property {boolean} [sameTimeline] Its times follow on from the buffer's.
 * @property {boolean} [replaces] It takes the place of the buffer's last part.
 */

const LOW_BUFFER_SECONDS = 0.5;
// Once all has arrived, the browser is told so this long before the end. Until
// then, another clip can be queued without a gap.
const FINISH_WITHIN_SECONDS = 1;
// Timelines lie this far apart, so that none plays on into the next.
const TIMELINE_GAP_SECONDS = 60;
// No frame is taken to last longer than this.
const FRAME_SECONDS = 0.25;
// Another sound track begins this far ahead, beyond what the browser has
// decoded, and twice the latest jump's latency further.
const AUDIO_LEAD_SECONDS = 0.5;
const LONGEST_AUDIO_LEAD_SECONDS = 5;
const SILENCE_MS = 2500;
// Some policies are slow to start a stream.
const START_SILENCE_MS = 20000;

export class Player extends PlayerBase {
  #video;
  #screen;
  #feed;
  #buffer;
  #timeline = new Timeline();
  /** @type {?PendingSeek} */
  #seek = null;
  /** @type {?Join} Until its run starts, the stream's media is of no use. */
  #join = null;
  /** @type {?Run} The run of the latest accepted jump, until it is shown. */
  #jumpedTo = null;
  #openings;
  #latestJumpSeconds = 0;
  /** Where the stream's time 0 lies on the video element's timeline. */
  #offset = 0;
  #paused = false;
  /** True once the node has sent all the media that is queued. */
  #idle = false;
  /** True once the browser has been told that. */
  #finished = false;
  /** Whether the last run's stream said how far each fragment reaches. */
  #adaptive = false;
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
    super(video, new Nodes(server), (cue, since) => {
      this.#paused = false;
      return this.#switchTo(cue, since);
    });
    this.nodes.link = link;
    this.#video = video;
    this.#feed = new Feed(this.nodes, {
      opened: () => this.#openings.clear(),
      onItem: (item) => this.#onItem(item),
      describe: () => this.#describe(),
      lost: () => this.#onLost(),
    });
    this.#openings = new Openings(this.#feed);
    this.#buffer = this.#newBuffer();
    this.#screen = new Screen(
      video,
      {
        onFrame: (time, displayTime) => this.#onFrameShown(time, displayTime),
        onBlocked: () => this.pause(),
      },
      this.#listening.signal,
    );
    if (!MediaBuffer.supported) {
      this.#listening.abort();
      // It has the same members, and leaves the work to the browser's own HLS.
      return /** @type {never} */ (new HlsPlayback(video, this.nodes));
    }
    this.nodes.connect();
    this.#listen();
    reportStorySteps(this);
  }

  /** Signed links, with spaces between them. Renew them at any time. */
  get link() {
    return this.nodes.link;
  }
  set link(links) {
    this.nodes.link = links;
    this.#feed.renewLinks();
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
  /** The greatest height to play, with no adapting; or null, to adapt. */
  get quality() {
    return this.#feed.height;
  }
  set quality(height) {
    if (height !== null && !(Number.isInteger(height) && height > 0)) {
      throw new RangeError('quality is a height, such as 360, or null');
    }
    if (height === this.#feed.height) return;
    const before = this.#feed.height;
    this.#feed.height = height;
    this.#openings.clear();
    this.#requestAgain().catch(() => {
      this.#feed.height = before;
      this.emit('change');
    });
  }
  /** The clip on screen and its version, or null. */
  get playing() {
    return this.#timeline.current ?? null;
  }
  /** The id or language of the sound to play in any clip, or null. */
  get audio() {
    return this.#feed.audio || null;
  }
  /** The place in `details.audio_tracks` of the sound that plays. */
  get audioTrack() {
    return this.#timeline.current?.audioTrack ?? 0;
  }

  /**
   * Changes the sound a moment ahead, while the picture plays on. If that is
   * refused, it rejects and the sound stays as it was.
   * @param {?string} wanted A track's id or language, or null for the default.
   */
  async setAudio(wanted) {
    const before = this.audio;
    if ((wanted || null) === before) return;
    this.#feed.audio = wanted ?? '';
    this.#openings.clear();
    const run = this.#timeline.current;
    const flowing = run?.speed === 1 && !this.#seek && !this.#video.paused;
    const inPlace = flowing && this.#adaptive && this.#feed.connected;
    for (const held of this.#timeline.runs) held.staleUntil = Infinity;
    try {
      await (inPlace ? this.#replaceBuffer() : this.#requestAgain());
    } catch (error) {
      if (this.audio !== (wanted || null)) throw error;
      this.#feed.audio = before ?? '';
      // What the stream sent meanwhile was dropped, so it is asked for again.
      if (inPlace) this.#replaceBuffer().catch(() => this.#changeStream());
      throw error;
    } finally {
      this.update();
    }
  }

  /** Asks afresh for what is on screen or pending, and seeks to that. */
  async #requestAgain() {
    if (!this.#seek && (!this.clip || this.ended)) return;
    const {queued} = this.#feed;
    const cue = this.#seek?.cue ?? this.#currentCue({until: this.#until});
    const switched = this.#request({cue, since: null, resumes: !this.#seek});
    const seek = this.#seek;
    await switched;
    if ((this.#seek ?? seek) !== seek) return;
    for (const cue of queued) this.queue(cue).catch(() => {});
  }

  /** Asks afresh for all but the next moment of the buffer. */
  async #replaceBuffer() {
    const lead = Math.min(
      AUDIO_LEAD_SECONDS + 2 * this.#latestJumpSeconds,
      LONGEST_AUDIO_LEAD_SECONDS,
    );
    const run = this.#timeline.cutAfter(this.#video.currentTime + lead);
    this.#idle = false;
    const next = run && this.#joinAfter(run);
    if (!next) return;
    const {cue, join} = next;
    join.replaces = true;
    run.staleUntil = run.receivedUntil;
    await this.#feed.resend(cue, join.tag, join.queuedTag).catch((error) => {
      const overtaken = this.#seek && !this.#seek.local;
      if (join === this.#join && !overtaken) throw error;
    });
  }

  /** The cue that has been asked for and is not yet on screen. */
  get pending() {
    return this.#seek?.cue ?? null;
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

  /** @param {Cue} cue A clip to follow, without a gap, what is queued. */
  queue(cue) {
    if (this.#feed.connected) return this.#feed.queue(cue);
    if (!this.#adaptive || !this.clip || this.ended) return this.play(cue);
    // The buffer has outlasted its stream. The next one carries the queue.
    return this.#feed.queue(cue).then(() => this.update());
  }

  pause() {
    this.#paused = true;
    this.#video.pause();
    this.update();
  }

  resume() {
    this.#paused = false;
    if (!this.#video.ended) this.#screen.play();
    this.update();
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
    on('timeupdate', () => this.update());
    on('ended', () => this.update());
    for (const type of ['playing', 'pause', 'seeked', 'resize']) {
      on(type, () => this.#feed.report());
    }
    on('resize', () => this.emit('change'));
    // The system's media keys act on the element itself.
    on('play', () => (this.#paused = this.#video.paused && this.#paused));
    on(
      'pause',
      () =>
        (this.#paused ||=
          this.#video.paused && !this.#video.ended && !this.#seek),
    );
    this.clipDetails.addEventListener('load', () => this.update(), {signal});
    on('error', () => this.#fail('the browser cannot decode this clip'));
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
    const cue = {...what, at: this.position, speed, exact: true, ...changes};
    const last = Math.min(scene?.until ?? Infinity, this.duration) - 0.01;
    return {...cue, at: Math.max(Math.min(cue.at, last), scene?.from ?? 0)};
  }

  get #until() {
    return this.#timeline.current?.until;
  }

  /**
   * Shows the cue from what the player holds if it can, and else asks for it.
   * @param {Cue} cue
   * @param {?number} since
   */
  async #switchTo(cue, since) {
    if (this.#seekLocally(cue, since)) return;
    const opening = this.#openings.find(cue);
    if (opening) return this.#playOpening(opening, cue, since);
    await this.#request({cue, since});
  }

  /** @param {Omit<PendingSeek, 'tag'>} wanted */
  async #request(wanted) {
    const seek = (this.#seek = {...wanted, tag: this.#feed.newTag()});
    const switched = this.#feed.switchTo(seek.cue, seek.tag);
    this.update();
    try {
      await switched;
    } catch (error) {
      if (seek !== this.#seek) return;
      this.#seek = null;
      // It may have taken the place of the request that was to be joined.
      if (this.#join) this.#feed.disconnect();
      this.#join = null;
      this.#seekToLastJump();
      this.update();
      throw error;
    }
  }

  /** Shows a jump that was accepted, if the one that overtook it was not. */
  #seekToLastJump() {
    const run = this.#jumpedTo;
    if (!run || this.#seek) return;
    const {last} = this.#timeline;
    this.#seek = {cue: cueFor(run), tag: -1, since: null, run};
    this.#buffer.cutShort();
    this.#buffer.whenReady(() => this.#seekWhenBuffered(last));
  }

  /**
   * @param {Cue} cue
   * @param {?number} since
   * @return {boolean} Whether the cue lies in the buffered part of the run that
   *     is playing, and would be followed by the same.
   */
  #seekLocally(cue, since) {
    const run = this.#timeline.current;
    if (!run || run.speed !== 1 || (cue.speed ?? 1) !== 1) return false;
    const same = cueFor(run);
    const at = cue.at ?? run.scene?.from ?? 0;
    const target = timelineAt(run, at) + ROUNDING_SECONDS;
    if (
      !this.#adaptive ||
      (this.#seek && !this.#seek.local) ||
      this.#feed.queued.length > 0 ||
      this.#timeline.hasQueued ||
      cue.clip !== same.clip ||
      cue.story !== same.story ||
      cue.scene !== same.scene ||
      cue.variables !== same.variables ||
      // A cue that names no version asks for whatever has the name now.
      cue.version !== same.version ||
      (cue.until ?? run.scene?.until ?? undefined) !== run.until ||
      target < run.startsAt ||
      at < (run.staleUntil ?? 0) ||
      at >= run.receivedUntil ||
      !this.#buffer.holds(target, target + (this.#idle ? 0 : FRAME_SECONDS))
    ) {
      return false;
    }
    this.#seek = {cue, since, tag: -1, run, local: true};
    this.#seekTo(this.#seek, target);
    this.update();
    return true;
  }

  /**
   * @param {Opening} opening
   * @param {Cue} cue
   * @param {?number} since
   */
  #playOpening({number, scene, start, bytes, receivedUntil}, cue, since) {
    const tag = this.#feed.newTag();
    this.#beginTimeline();
    const run = runOf(start, this.#offset, this.#originOf(scene, tag));
    run.receivedUntil = receivedUntil;
    run.cue = cue;
    if (run.story) run.variables = restoreVariables(run.story, cue.variables);
    this.#timeline.add(run);
    this.#seek = {cue, since, tag, run};
    this.#jumpedTo = run;
    this.#join = {tag, sameRun: true, sameTimeline: true};
    this.#idle = this.#finished = false;
    this.#buffer.cutShort();
    if (!this.#setFormat(start.mime_type)) return;
    this.#buffer.append(bytes);
    this.#buffer.whenReady(() => this.#seekWhenBuffered(run));
    this.#feed.continueOpening({scene, variables: run.variables}, number, tag);
  }

  /** @param {Omit<PendingSeek, 'tag'>} lost */
  #reconnect({cue, since, resumes, local}) {
    if (local) return this.update();
    const seek = (this.#seek = {cue, since, resumes, tag: this.#feed.newTag()});
    this.#feed.reopen(cue, seek.tag).catch((error) => {
      if (seek === this.#seek) this.#fail(explain(error));
    });
  }

  /**
   * Opens a new stream that carries on from the end of the buffer.
   * @param {Run} run The last one in the buffer.
   */
  #carryOn(run) {
    const next = this.#joinAfter(run);
    if (!next) return;
    const {cue, join} = next;
    this.#feed.reopen(cue, join.tag, join.queuedTag).catch((error) => {
      if (join === this.#join) this.#fail(explain(error));
    });
  }

  /**
   * Begins to wait for what follows the buffer, unless nothing does.
   * @param {Run} run The last one in the buffer.
   * @return {{cue: Cue, join: Join} | undefined}
   */
  #joinAfter(run) {
    this.#feed.dropQueued(run.tag);
    const {receivedUntil, until} = run;
    const left = Math.min(until ?? Infinity, run.clipDuration) - receivedUntil;
    const sameRun = !this.#idle && left > 2 * ROUNDING_SECONDS;
    // Rounded down, the time would name the frame before.
    const at = receivedUntil + ROUNDING_SECONDS;
    const after = this.progress.cueForDefault(run);
    const next = sameRun
      ? {cue: {...cueFor(run), at, until, exact: true}, tag: 0}
      : (this.#feed.firstQueued ?? (after && {cue: after, tag: 0}));
    if (!next) return void (this.#idle = true);
    const tag = this.#feed.newTag();
    this.#join = {tag, sameRun, queuedTag: next.tag};
    return {cue: next.cue, join: this.#join};
  }

  /** @param {{at: number}} rest Where a node that shuts down has stopped. */
  #changeNode({at}) {
    const run = this.#timeline.last;
    if (this.#seek || run?.speed !== 1 || at >= run.clipDuration) return;
    run.receivedUntil = at;
    this.#feed.leave();
    this.#carryOn(run);
  }

  /** Where on the timeline the media that has arrived ends. */
  get #receivedEnd() {
    const {last} = this.#timeline;
    return last?.speed === 1 && (this.#adaptive || this.#join)
      ? timelineAt(last, last.receivedUntil)
      : Math.max(this.#buffer.end, last?.startsAt ?? 0);
  }

  #beginTimeline() {
    const end = Math.max(this.#buffer.end, this.#receivedEnd);
    // Nor does the first begin at 0, where a browser would show its preroll.
    this.#offset = Math.ceil(end) + TIMELINE_GAP_SECONDS;
  }

  /** Seconds that have arrived and are still to play. */
  get #ahead() {
    const seek = this.#seek;
    const from = seek?.target ?? seek?.run?.startsAt ?? this.#video.currentTime;
    return Math.max(0, this.#receivedEnd - from);
  }

  #describe() {
    return {
      buffered: this.#ahead,
      playing: !this.#video.paused && !this.#video.seeking,
      height: this.#screen.height,
    };
  }

  /** @param {StreamItem} item */
  #onItem(item) {
    if (item.type === 'opening' && this.subtitles)
      this.subtitleTrack.load(item);
    if (this.#openings.take(item)) return;
    if (item.type === 'start') return this.#onRunStart(item);
    if (this.#join) return;
    if (item.type === 'move') return this.#changeNode(item);
    if (item.type === 'rendition') return this.#onRendition(item);
    const {last} = this.#timeline;
    if (item.type === 'media') {
      if (item.clipEnd !== undefined) this.#timeline.receive(item.clipEnd);
      this.#buffer.append(item.bytes);
      if (!this.#seek) this.#buffer.trim();
    } else if (item.type === 'idle') {
      this.#idle = true;
      this.#finishIfDue();
    } else {
      return;
    }
    this.#buffer.whenReady(() => this.#seekWhenBuffered(last));
  }

  /** @param {Start} rendition */
  #onRendition({mime_type: mimeType, height = 0}) {
    if (!mimeType || MediaBuffer.playableType(mimeType) || this.quality) {
      this.#setFormat(mimeType);
      return;
    }
    // The file's own codec may be one that this browser lacks, such as HEVC.
    this.#feed.height = height - 1;
    this.#changeStream();
  }

  #changeStream() {
    this.#feed.disconnect();
    this.#onLost();
  }

  #onLost() {
    this.#join = null;
    if (this.#seek) this.#reconnect(this.#seek);
    else this.update();
  }

  /**
   * @param {?string} mimeType Of the initialisation segment that follows, if
   *     one does.
   * @return {boolean} False if the browser cannot play it, and play has ended.
   */
  #setFormat(mimeType) {
    if (!mimeType) return true;
    const type = MediaBuffer.playableType(mimeType);
    if (type) this.#buffer.setFormat(type, this.#offset);
    else this.#fail(`this browser cannot play ${mimeType}`);
    return Boolean(type);
  }

  /**
   * @param {?string} sceneName
   * @param {number} tag
   */
  #originOf(sceneName, tag) {
    const {story} = this.#feed;
    const scene = story?.scenes.find(({name}) => name === sceneName) ?? null;
    return {tag, story: scene && story, scene};
  }

  /** @param {StartEvent} start */
  #onRunStart(start) {
    const tag = Number(start.tag);
    const queued = start.cause === 'queue';
    if (this.#join && (queued || tag < this.#join.tag)) return;
    const join = this.#join?.tag === tag ? this.#join : null;
    if (join?.replaces && !this.#makeRoom()) return;
    if (join?.sameRun && this.#timeline.last)
      this.#timeline.last.audioTrack = start.audio_track ?? 0;
    if (join) {
      if (!join.sameTimeline)
        this.#offset = this.#receivedEnd - start.starts_at;
    } else if (start.cause === 'open' || (start.adaptive && !queued)) {
      this.#beginTimeline();
    }
    // The browser may not have come to the end that it was told of.
    const stopped =
      this.#finished && !(this.#adaptive && this.#ahead > LOW_BUFFER_SECONDS);
    this.#join = null;
    this.#adaptive = start.adaptive ?? false;
    this.#idle = this.#finished = false;
    if (!queued) this.#openings.dropUnfinished();
    if (!join?.sameRun) {
      const origin = this.#originOf(start.scene, join?.queuedTag ?? tag);
      const run = runOf(start, this.#offset, origin);
      this.#timeline.add(run);
      if (this.#seek?.tag === tag) {
        run.cue = this.#seek.cue;
        this.#seek.run = this.#jumpedTo = run;
        this.#buffer.cutShort();
      } else if (!join && !queued) {
        this.#jumpedTo = run;
        this.#seekToLastJump();
      } else if (
        stopped ||
        (start.mime_type && !this.#buffer.canJoin(start.mime_type))
      ) {
        this.#seekAfterBuffer(run);
      }
    }
    this.#setFormat(start.mime_type);
    this.#showSubtitles();
  }

  /** Also fetches those of a clip that has been asked for. */
  #showSubtitles() {
    const {runs} = this.#timeline;
    const {cue, run, target} = this.#seek ?? {};
    // The browser would leave the old cue up over a jump's first frame.
    const first = target === undefined ? 0 : runs.findIndex((it) => it === run);
    this.subtitleTrack.show(runs.slice(Math.max(first, 0)));
    if (cue?.clip && this.subtitles) this.subtitleTrack.load({clip: cue.clip});
  }

  /**
   * Drops the part of the buffer that is about to be replaced.
   * @return {boolean} False if that has begun to play, and a seek is needed.
   */
  #makeRoom() {
    const cut = this.#receivedEnd;
    if (this.#ahead > FRAME_SECONDS || this.#buffer.end < cut + FRAME_SECONDS) {
      this.#buffer.removeFrom(cut - ROUNDING_SECONDS / 2);
      return true;
    }
    this.#requestAgain().catch((error) => this.#fail(explain(error)));
    return false;
  }

  /** @param {Run} run One that playback cannot continue into by itself. */
  #seekAfterBuffer(run) {
    const earlier = this.#seek;
    if (earlier && !earlier.run) return;
    this.#buffer.playOut();
    // An earlier pending seek is shown first, even if its run is short.
    this.#buffer.whenReady(() => {
      if (this.#seek && this.#seek !== earlier) return;
      this.#seek = {cue: cueFor(run), tag: -1, since: null, run};
    });
  }

  /**
   * Seeks to the pending run, once enough of it is buffered.
   * @param {Run | undefined} reached The last run in the buffer. The buffer lags
   *     behind the stream, and may still be replaced for a later run.
   */
  #seekWhenBuffered(reached) {
    const seek = this.#seek;
    if (!seek?.run || seek.target !== undefined) return this.update();
    const {run} = seek;
    if (!reached || reached.startsAt < run.startsAt) return;
    let target = run.startsAt + ROUNDING_SECONDS;
    let needed = target;
    if (seek.resumes && run.clip === this.clip) {
      // It starts at a frame that has been seen, and the old buffer may have
      // played on since.
      target += Math.max(0, (this.position - run.clipTime) / run.speed);
      needed = target + LOW_BUFFER_SECONDS;
    }
    const complete = this.#idle && this.#buffer.end > this.#receivedEnd - 0.1;
    if (this.#buffer.end <= needed && !complete) return;
    this.#seekTo(seek, Math.min(target, this.#buffer.end - ROUNDING_SECONDS));
  }

  /**
   * @param {PendingSeek} seek
   * @param {number} target
   */
  #seekTo(seek, target) {
    seek.target = target;
    this.#showSubtitles();
    this.#screen.seek(target, {
      hold: seek.cue.exact ?? Boolean(seek.cue.story),
      frameMayRepeat: seek.local ?? false,
    });
    if (!this.#paused) this.#screen.play();
  }

  #finishIfDue() {
    if (!this.#idle || this.#finished) return;
    if (this.#adaptive && this.#ahead > FINISH_WITHIN_SECONDS) return;
    this.#finished = true;
    this.#buffer.finish();
  }

  /**
   * @param {number} mediaTime
   * @param {number} displayTime
   */
  #onFrameShown(mediaTime, displayTime) {
    const seek = this.#seek;
    const arrived =
      seek?.run &&
      seek.target !== undefined &&
      (seek.local
        ? !this.#video.seeking ||
          Math.abs(mediaTime - seek.target) < FRAME_SECONDS
        : mediaTime + ROUNDING_SECONDS >= seek.run.startsAt);
    if (arrived) {
      this.#seek = this.#jumpedTo = null;
      this.#screen.release();
    }
    if (this.#timeline.advance(mediaTime) || arrived) this.update();
    if (arrived && seek.since !== null) {
      const latencyMs = displayTime - seek.since;
      if (!seek.local) this.#latestJumpSeconds = latencyMs / 1000;
      this.emit('jump', {latencyMs, cue: seek.cue});
    }
  }

  /** @protected */
  update() {
    this.#timeline.advance(this.#video.currentTime);
    if (!this.#seek && this.#timeline.current)
      this.#controlStream(this.#timeline.current);
    this.#finishIfDue();
    this.#showSubtitles();
    this.emit('change');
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
      const last = this.#timeline.last;
      // The node limits an adaptive stream's buffer itself, except in a scan.
      const paced = !this.#feed.adaptive || last?.speed !== 1;
      this.#feed.pace(paced ? this.#ahead : 0);
      if (this.#feed.adaptive && !this.#join) {
        this.#openings.want(this.progress.nearScenes);
      }
    } else if (!this.#paused && !this.#join) {
      if (this.#idle && !this.#feed.firstQueued) return;
      const last = this.#timeline.last;
      if (this.#adaptive && last?.speed === 1) return this.#carryOn(last);
      const cue = this.#currentCue({until: this.#until});
      this.#reconnect({cue, since: null, resumes: true});
    }
  }

  #checkSilence() {
    const starving = this.#ahead < LOW_BUFFER_SECONDS && !this.#idle;
    this.#feed.expectWithin(
      this.#seek ? START_SILENCE_MS : starving ? SILENCE_MS : Infinity,
    );
  }

  /** @param {string} message */
  #fail(message) {
    this.#stop();
    this.#buffer = this.#newBuffer();
    this.emit('change');
    this.emit('error', {message});
  }

  #stop() {
    this.#screen.release();
    this.#feed.close();
    this.#buffer.close();
    this.#openings.clear();
    this.#seek = this.#join = this.#jumpedTo = null;
    this.#idle = this.#finished = false;
    this.#timeline = new Timeline();
    this.subtitleTrack.show([]);
  }
}
