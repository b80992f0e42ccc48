// Keeps a viewer's place in each story in the browser, across reloads.

import {Refusal} from './nodes.js';

/** @import {Cue} from './feed.js' */
/** @import {Player} from './playback.js' */

const KEY_PREFIX = 'segue.story.';
const SAVE_EVERY_SECONDS = 1;

/**
 * Storage may be forbidden, full or damaged. The story then plays without it.
 * @template T
 * @param {(storage: Storage) => T} use
 */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

export class StoryBookmark {
  #setting;
  /** @type {?{visit: ?object, at: number}} What was last saved. */
  #saved = null;

  /** @param {() => ?string} setting Gives the element's `resume` attribute. */
  constructor(setting) {
    this.#setting = setting;
  }

  /**
   * Whether the place in such a story is kept.
   * @param {{version?: number}} story
   */
  keeps({version = 1}) {
    const setting = this.#setting();
    if (setting === null) return version > 1;
    return !/^(off|no|false)$/i.test(setting);
  }

  /** @param {Player} player Must be called whenever it changes. */
  save(player) {
    const {story, playing, position, ended} = player;
    if (!story || player.pending || !this.keeps(story)) return;
    const key = KEY_PREFIX + story.name;
    if (ended && player.choices.length === 0) {
      // The next visit starts a finished story afresh.
      this.#saved = null;
      withStorage((storage) => storage.removeItem(key));
    } else if (
      playing !== this.#saved?.visit ||
      Math.abs(position - this.#saved.at) >= SAVE_EVERY_SECONDS
    ) {
      this.#saved = {visit: playing, at: position};
      const record = {storyVersion: story.version, state: player.storyState};
      withStorage((storage) => storage.setItem(key, JSON.stringify(record)));
    }
  }

  /**
   * Plays the cue or, if it names a story, from a saved place that still fits.
   * @param {Player} player
   * @param {Cue} cue
   * @param {number} since
   */
  async play(player, cue, since) {
    const {story} = cue;
    const record =
      story &&
      withStorage((storage) =>
        JSON.parse(storage.getItem(KEY_PREFIX + story) ?? 'null'),
      );
    if (record?.state && this.keeps({version: record.storyVersion})) {
      try {
        return await player.play({story, state: record.state}, since);
      } catch (error) {
        const misfit =
          error instanceof Refusal && error.status < 500 && !error.forbidden;
        if (!misfit) throw error;
      }
    }
    return player.play(cue, since);
  }
}
