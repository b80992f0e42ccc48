// <segue-player>: a Player with controls, story choices and keys.

import {setIcon, element, setText} from './dom.js';
import {Menus} from './menus.js';
import {explain} from './nodes.js';
import {Player} from './playback.js';
import {SeekBar} from './seek_bar.js';
import {StoryBookmark} from './story_bookmark.js';
import {StoryPanel} from './story_panel.js';

/** @import {Cue} from './feed.js' */

const STEP_SECONDS = 5;
const FASTEST = 32;
const NOTICE_MS = 5000;

/**
 * Attributes: `clip` or `story`, and `at`, say what the play button starts.
 * `link` holds signed links, and may be renewed while it plays.
 * `audio` and `subtitles` name languages.
 * `resume` says whether a story carries on where it was after a reload.
 * `server`, `autoplay` and `muted` are read when it joins the page.
 */
export class SeguePlayer extends HTMLElement {
  video = element('video', {playsinline: ''});
  /** @type {?Player} */
  #player = null;
  #play = element('button');
  #bigPlay = element('button', {class: 'big'});
  #mute = element('button');
  #seek = new SeekBar(() => this.player, this.report.bind(this));
  #menus = new Menus(() => this.player, this.report.bind(this));
  #speed = element('span', {class: 'badge speed'});
  #latency = element('span', {
    class: 'badge latency',
    title: 'From your click to the first new frame',
  });
  #notice = element('p', {class: 'notice', role: 'status'});
  #story = new StoryPanel(this);
  #bookmark = new StoryBookmark(() => this.getAttribute('resume'));
  #noticeTimer = 0;

  constructor() {
    super();
    const rewind = setIcon(element('button'), 'rewind', 'Rewind (J)');
    const forward = setIcon(element('button'), 'forward', 'Fast-forward (L)');
    const screen = setIcon(element('button'), 'screen', 'Full screen (F)');
    this.attachShadow({mode: 'open'}).append(
      element('link', {
        rel: 'stylesheet',
        href: new URL('player.css', import.meta.url).href,
      }),
      element(
        'div',
        {class: 'frame'},
        element(
          'div',
          {class: 'stage'},
          this.video,
          this.#story.areas,
          this.#bigPlay,
          this.#story.route,
          element('div', {class: 'badges'}, this.#speed, this.#latency),
          this.#notice,
        ),
        this.#story.root,
        element(
          'div',
          {class: 'controls'},
          rewind,
          this.#play,
          forward,
          this.#seek.root,
          this.#seek.time,
          this.#menus.root,
          this.#mute,
          screen,
        ),
      ),
    );
    this.#play.onclick =
      this.#bigPlay.onclick =
      this.video.onclick =
        (event) => this.#toggle(event);
    rewind.onclick = (event) => this.#scan(-1, event);
    forward.onclick = (event) => this.#scan(1, event);
    screen.onclick = () => this.#toggleScreen();
    this.#mute.onclick = () => (this.video.muted = !this.video.muted);
    this.video.onvolumechange = () => this.#render();
    this.addEventListener('pointerenter', () => this.#render());
    this.addEventListener('keydown', (event) => this.handleKey(event));
  }

  static observedAttributes = ['clip', 'story', 'link', 'audio', 'subtitles'];

  /** The Player behind the controls. */
  get player() {
    return (this.#player ??= this.#newPlayer());
  }

  connectedCallback() {
    if (!this.hasAttribute('tabindex')) this.tabIndex = 0;
    this.role ??= 'group';
    if (!this.hasAttribute('aria-labelledby'))
      this.ariaLabel ??= 'Video player';
    this.video.muted = this.hasAttribute('muted');
    const clip = this.getAttribute('clip');
    if (clip) {
      this.video.poster = this.player.nodes.urlOf(clip, 'poster.jpg');
    }
    this.#render();
    if (this.hasAttribute('autoplay')) this.#start(performance.now());
  }

  /** @param {string} name */
  attributeChangedCallback(name) {
    if (!this.#player) return;
    if (name === 'link') this.#player.link = this.getAttribute('link') ?? '';
    this.#applyLanguage(this.#player, name);
    this.#render();
  }

  disconnectedCallback() {
    this.#player?.close();
    this.#player = null;
  }

  /**
   * Plays the cue as the play button would: a story may resume.
   * @param {Cue} cue
   */
  start(cue, since = performance.now()) {
    this.report(this.#bookmark.play(this.player, cue, since));
  }

  /**
   * Shows the viewer why a request failed, if it does.
   * @param {Promise<unknown>} request
   */
  report(request) {
    request.catch((error) => this.notify(explain(error)));
  }

  /** @param {string} message Shown over the picture for a few seconds. */
  notify(message, lasting = false) {
    clearTimeout(this.#noticeTimer);
    this.#notice.textContent = message;
    if (!lasting)
      this.#noticeTimer = window.setTimeout(
        () => this.notify('', true),
        NOTICE_MS,
      );
  }

  /** @param {KeyboardEvent} event A page may pass on keys pressed elsewhere. */
  handleKey(event) {
    if (
      event.defaultPrevented ||
      event.ctrlKey ||
      event.metaKey ||
      event.altKey
    )
      return;
    const pressed = event.composedPath()[0];
    if (pressed instanceof HTMLSelectElement) return;
    if (event.key === ' ' && pressed instanceof HTMLButtonElement) return;
    const action = this.#actionFor(event);
    if (!action) return;
    event.preventDefault();
    action();
  }

  /** @param {KeyboardEvent} event */
  #actionFor(event) {
    const {player} = this;
    const step = (/** @type {number} */ seconds) => {
      const from = player.pending?.at ?? player.position;
      if (player.clip)
        this.report(player.seek(from + seconds, event.timeStamp));
    };
    const inStory = this.#story.actionFor(event);
    if (inStory) return inStory;
    return new Map([
      [' ', () => this.#toggle(event)],
      ['k', () => this.#toggle(event)],
      ['j', () => this.#scan(-1, event)],
      ['l', () => this.#scan(1, event)],
      ['arrowleft', () => step(-STEP_SECONDS)],
      ['arrowright', () => step(STEP_SECONDS)],
      ['0', () => step(-Infinity)],
      ['[', () => this.#menus.stepChapter(-1, event.timeStamp)],
      [']', () => this.#menus.stepChapter(1, event.timeStamp)],
      ['c', () => this.#menus.toggleSubtitles()],
      ['m', () => this.#mute.click()],
      ['f', () => this.#toggleScreen()],
    ]).get(event.key.toLowerCase());
  }

  #newPlayer() {
    const player = new Player(this.video, {
      server: this.getAttribute('server') ?? undefined,
      link: this.getAttribute('link') ?? '',
    });
    for (const name of ['audio', 'subtitles']) {
      if (this.hasAttribute(name)) this.#applyLanguage(player, name);
    }
    player.addEventListener('change', () => {
      this.#render();
      this.#bookmark.save(player);
    });
    player.addEventListener('jump', (event) => {
      const {latencyMs} = /** @type {CustomEvent} */ (event).detail;
      this.#latency.textContent = `${Math.round(latencyMs)} ms`;
      this.notify('', true);
    });
    player.addEventListener('error', (event) => {
      this.notify(/** @type {CustomEvent} */ (event).detail.message, true);
    });
    return player;
  }

  /**
   * @param {Player} player
   * @param {string} attribute
   */
  #applyLanguage(player, attribute) {
    const language = this.getAttribute(attribute);
    if (attribute === 'audio') this.report(player.setAudio(language));
    if (attribute === 'subtitles') player.subtitles = language;
  }

  /** @param {number} since */
  #start(since) {
    const clip = this.getAttribute('clip') ?? undefined;
    const story = this.getAttribute('story') ?? undefined;
    const at = this.hasAttribute('at')
      ? Number(this.getAttribute('at'))
      : undefined;
    if (!clip && !story) return;
    this.start({clip, story, at, exact: true}, since);
  }

  /** @param {Event} event */
  #toggle({timeStamp}) {
    const {player} = this;
    const {clip, story} = player;
    if (!clip) {
      this.#start(timeStamp);
    } else if (player.ended) {
      this.report(player.play(story ? {story: story.name} : {clip}, timeStamp));
    } else if (player.speed !== 1) {
      this.report(player.setSpeed(1, timeStamp));
    } else if (player.paused) {
      player.resume();
    } else {
      player.pause();
    }
  }

  /**
   * Each press doubles the speed, and the one after the fastest plays normally.
   * @param {1|-1} direction
   * @param {Event} event
   */
  #scan(direction, event) {
    const {player} = this;
    if (!player.clip) return;
    const now = (player.pending?.speed ?? player.speed) * direction;
    const speed = now >= FASTEST ? 1 : Math.max(now, 1) * 2 * direction;
    this.report(player.setSpeed(speed, event.timeStamp));
  }

  #toggleScreen() {
    if (document.fullscreenElement) {
      document.exitFullscreen();
    } else if (this.requestFullscreen) {
      this.requestFullscreen().catch(() => {});
    } else {
      // An iPhone enlarges only the video itself.
      Reflect.get(this.video, 'webkitEnterFullscreen')?.call(this.video);
    }
  }

  #render() {
    if (!this.isConnected) return;
    const {clip, story, paused, ended, speed, pending} = this.player;
    const playing = clip !== null && !paused && !ended && speed === 1;
    const choosing = ended && this.player.choices.length > 0;
    if (ended) {
      setIcon(this.#play, 'replay', 'Play again (K)');
      setIcon(this.#bigPlay, 'replay', 'Play again');
    } else {
      setIcon(
        this.#play,
        playing ? 'pause' : 'play',
        playing ? 'Pause (K)' : 'Play (K)',
      );
      setIcon(this.#bigPlay, 'play', 'Play');
    }
    const startable = this.hasAttribute('clip') || this.hasAttribute('story');
    this.#bigPlay.hidden =
      pending !== null || choosing || !(clip ? paused || ended : startable);
    setIcon(
      this.#mute,
      this.video.muted ? 'muted' : 'sound',
      this.video.muted ? 'Unmute (M)' : 'Mute (M)',
    );
    setText(
      this.#speed,
      speed === 1 || ended
        ? ''
        : `${speed < 0 ? '◀◀' : '▶▶'} ${Math.abs(speed)}×`,
    );
    this.#seek.render();
    if (this.matches(':hover, :focus-within')) this.#seek.prepare();
    const resumes = story !== null && this.#bookmark.keeps(story);
    this.#story.render(this.#seek.played, resumes);
    this.#menus.render();
  }
}

if (!customElements.get('segue-player')) {
  customElements.define('segue-player', SeguePlayer);
}
