// The player's menus: chapter, sound, subtitles and quality. Each shows only
// for a clip that offers a choice.

import {NO_DETAILS} from './clip_details.js';
import {element} from './dom.js';
import {chapterAt} from './seek_bar.js';
import {findSubtitles} from './subtitles.js';

/** @import {Track} from './clip_details.js' */
/** @import {Player} from './playback.js' */

/**
 * @param {Track} track
 * @param {number} place In its list.
 */
function nameOf({language, title, forced}, place) {
  let name = language === 'und' ? '' : language;
  try {
    // Each language is named in itself, for those who read no other.
    name &&= new Intl.DisplayNames([name], {type: 'language'}).of(name) ?? name;
  } catch {
    // The tag is one that this browser does not accept, and stays as it is.
  }
  const parts = new Set([name, title, forced && !title ? 'forced' : '']);
  return [...parts].filter(Boolean).join(', ') || `Track ${place + 1}`;
}

class Menu {
  #listed = '';

  /**
   * @param {string} name
   * @param {(value: string, event: Event) => void} choose
   */
  constructor(name, choose) {
    this.select = element('select', {'aria-label': name, title: name});
    this.select.hidden = true;
    this.select.onchange = (event) => choose(this.select.value, event);
  }

  /**
   * @param {string[][]} options Each a value and its label.
   * @param {string} chosen
   * @param {boolean} [shown]
   */
  render(options, chosen, shown = options.length > 1) {
    const {select} = this;
    const listed = JSON.stringify(options);
    if (listed !== this.#listed) {
      this.#listed = listed;
      select.replaceChildren(
        ...options.map(([value, label]) => element('option', {value}, label)),
      );
    }
    if (select.value !== chosen) select.value = chosen;
    select.hidden = !shown;
  }
}

export class Menus {
  #player;
  #report;
  #chapter = new Menu('Chapter', (at, {timeStamp}) =>
    this.#report(this.#player().seek(Number(at), timeStamp)),
  );
  #audio = new Menu('Sound', (id) => this.#report(this.#player().setAudio(id)));
  #subtitles = new Menu('Subtitles', (id) => {
    this.#player().subtitles = id || null;
  });
  #quality = new Menu('Quality', (height) => {
    this.#player().quality = Number(height) || null;
  });
  root = element(
    'div',
    {class: 'menus'},
    this.#chapter.select,
    this.#audio.select,
    this.#subtitles.select,
    this.#quality.select,
  );
  /** @type {?string} The subtitles that were last turned off. */
  #lastSubtitles = null;
  /** @type {WeakMap<Track, string[]>} Looking a language's name up is slow. */
  #options = new WeakMap();

  /**
   * @param {() => Player} player
   * @param {(request: Promise<unknown>) => void} report Shows any refusal.
   */
  constructor(player, report) {
    this.#player = player;
    this.#report = report;
  }

  toggleSubtitles() {
    const player = this.#player();
    const first = player.details?.subtitles.find(({forced}) => !forced);
    const {subtitles} = player;
    player.subtitles = subtitles
      ? null
      : (this.#lastSubtitles ?? first?.id ?? null);
    this.#lastSubtitles = subtitles;
  }

  /**
   * @param {1|-1} direction
   * @param {number} since When the viewer asked.
   */
  stepChapter(direction, since) {
    const player = this.#player();
    const {chapters} = player.details ?? NO_DETAILS;
    const now = chapterAt(chapters, player.pending?.at ?? player.position);
    const next = chapters[Math.max(0, now + direction)];
    if (next) this.#report(player.seek(next.at, since));
  }

  render() {
    const player = this.#player();
    // The last clip's menus stay until the next one's are known.
    if (player.clip && !player.details) return;
    const details = player.details ?? NO_DETAILS;
    const {audio, audioTrack, subtitles, quality, height} = player;

    const chapters = player.scene ? [] : details.chapters;
    const now = chapterAt(chapters, player.pending?.at ?? player.position);
    this.#chapter.render(
      chapters.map(({at, title}, i) => [`${at}`, title || `Chapter ${i + 1}`]),
      `${chapters[Math.max(now, 0)]?.at}`,
    );

    const sounds = audioTrack < 0 ? [] : details.audio_tracks;
    const sound = sounds.find(({id}) => id === audio) ?? sounds[audioTrack];
    this.#audio.render(this.#optionsFor(sounds), sound?.id);

    const shown = subtitles && findSubtitles(details, subtitles, audioTrack);
    this.#subtitles.render(
      [
        ['', 'CC off'],
        ...this.#optionsFor(details.subtitles).map(([id, name]) => [
          id,
          `CC ${name}`,
        ]),
      ],
      shown ? shown.id : '',
    );

    const heights = new Set(details.renditions.map(({height}) => height));
    // A height that is pinned stays on the list, whatever this clip has.
    if (quality) heights.add(quality);
    this.#quality.render(
      [
        ['', quality ? 'Auto' : `Auto (${height}p)`],
        ...[...heights].map((height) => [`${height}`, `${height}p`]),
      ],
      `${quality ?? ''}`,
      heights.size > 1,
    );
  }

  /** @param {Track[]} tracks */
  #optionsFor(tracks) {
    return tracks.map((track, i) => {
      const option = this.#options.get(track) ?? [track.id, nameOf(track, i)];
      this.#options.set(track, option);
      return option;
    });
  }
}
