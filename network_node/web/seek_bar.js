// The player's seek bar, with marks for chapters and a preview of the place
// that the pointer is at.

import {NO_DETAILS} from './clip_details.js';
import {element, formatTime, setText} from './dom.js';
import {Thumbnails} from './thumbnails.js';
import {ROUNDING_SECONDS} from './timeline.js';

/** @import {Chapter} from './clip_details.js' */
/** @import {Player} from './playback.js' */

/**
 * @param {Chapter[]} chapters
 * @param {number} at
 * @return {number} The place of the chapter that holds the time, or -1.
 */
export function chapterAt(chapters, at) {
  // The frame at a chapter's start may begin a little before it.
  const frameSeconds = 0.05;
  return chapters.findLastIndex((chapter) => chapter.at <= at + frameSeconds);
}

export class SeekBar {
  #input = element('input', {
    type: 'range',
    step: 'any',
    min: '0',
    value: '0',
    'aria-label': 'Position',
  });
  #marks = element('div', {class: 'marks'});
  #picture = element('canvas', {hidden: ''});
  #caption = element('span', {dir: 'auto'});
  #preview = element(
    'div',
    {class: 'preview', hidden: '', 'aria-hidden': 'true'},
    this.#picture,
    this.#caption,
  );
  root = element(
    'div',
    {class: 'seek'},
    this.#input,
    this.#marks,
    this.#preview,
  );
  time = element('span', {class: 'time'});
  #player;
  #thumbnails = new Thumbnails(() => this.render());
  #dragging = false;
  /** @type {?number} Where the pointer is along the bar, from 0 to 1. */
  #pointer = null;
  /** What #marks was made from. */
  #marked = '';

  /**
   * @param {() => Player} player
   * @param {(request: Promise<unknown>) => void} report Shows any refusal.
   */
  constructor(player, report) {
    this.#player = player;
    const input = this.#input;
    input.oninput = () => {
      this.#dragging = true;
      this.render();
    };
    input.onchange = (event) => {
      this.#dragging = false;
      report(player().seek(input.valueAsNumber, event.timeStamp));
    };
    input.onpointermove = ({clientX}) => {
      const {left, width} = this.#marks.getBoundingClientRect();
      this.#pointer = Math.min(Math.max((clientX - left) / width, 0), 1);
      this.render();
    };
    input.onpointerleave = input.onpointercancel = () => {
      this.#pointer = null;
      this.render();
    };
  }

  /** The share of the clip or scene that has played, as a CSS percentage. */
  get played() {
    return this.#input.style.getPropertyValue('--played');
  }

  /** Fetches the pictures, for a viewer who may be about to drag. */
  prepare() {
    const {details, clipDetails, playing, pending} = this.#player();
    // They would share the link with a jump's first picture.
    if (pending) return;
    this.#thumbnails.load(
      details?.has_thumbnails ? playing : null,
      clipDetails,
    );
  }

  render() {
    const {scene, duration, pending, position, details} = this.#player();
    const {chapters} = details ?? NO_DETAILS;
    const from = scene?.from ?? 0;
    const until = Math.min(scene?.until ?? Infinity, duration);
    const length = Math.max(until - from, ROUNDING_SECONDS);
    const input = this.#input;
    input.disabled = until === 0;
    input.min = String(from);
    input.max = String(until);
    if (!this.#dragging) input.valueAsNumber = pending?.at ?? position;
    const played = input.valueAsNumber - from;
    const describe = (/** @type {number} */ at) =>
      [formatTime(at - from), chapters[chapterAt(chapters, at)]?.title]
        .filter(Boolean)
        .join(' · ');
    input.style.setProperty('--played', `${(100 * played) / length}%`);
    input.setAttribute('aria-valuetext', describe(from + played));
    setText(this.time, `${formatTime(played)} / ${formatTime(until - from)}`);
    this.#mark(chapters.map(({at}) => (at - from) / length));
    const share = this.#dragging ? played / length : this.#pointer;
    this.#preview.hidden = share === null || input.disabled;
    if (share === null || input.disabled) return;
    const at = from + share * length;
    this.prepare();
    this.#preview.style.setProperty('--at', `${100 * share}%`);
    this.#picture.hidden = !this.#thumbnails.draw(at, this.#picture);
    setText(this.#caption, describe(at));
  }

  /** @param {number[]} shares Of the bar's length. */
  #mark(shares) {
    const inside = shares.filter((share) => share > 0 && share < 1);
    if (inside.join() === this.#marked) return;
    this.#marked = inside.join();
    this.#marks.replaceChildren(
      ...inside.map((share) => {
        const mark = element('span');
        mark.style.left = `${100 * share}%`;
        return mark;
      }),
    );
  }
}
