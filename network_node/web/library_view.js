// The page's grid of stories and clips.

import {byId, setIcon, element, formatTime, icon} from './dom.js';
import {explain, Refusal} from './nodes.js';

/** @import {Cue} from './feed.js' */
/** @import {Nodes} from './nodes.js' */

/**
 * @typedef {object} Clip
 * @property {string} name
 * @property {number} duration
 * @property {number} width
 * @property {number} height
 * @property {string} mime_type
 * @property {boolean} has_poster
 *
 * @typedef {object} StoryEntry
 * @property {string} name
 * @property {string} title
 * @property {string} description
 * @property {string} first_clip
 *
 * @typedef {object} Actions
 * @property {(cue: Cue, since: number) => void} play
 * @property {(clip: string) => void} queue
 */

export class LibraryView {
  #nodes;
  #actions;
  #filter = /** @type {HTMLInputElement} */ (byId('filter'));
  /** @type {{item: HTMLElement, label: string, cue: Cue}[]} */
  #cards = [];
  /** @type {Record<'clips'|'stories', ?string>} Null after the last page. */
  #pages = {clips: '', stories: ''};
  /** @type {?(clip: string) => void} Set if the user may remove clips. */
  #remove = null;
  /** @type {Clip[]} */
  clips = [];
  /** @type {StoryEntry[]} */
  stories = [];

  /**
   * @param {Nodes} nodes
   * @param {Actions} actions
   */
  constructor(nodes, actions) {
    this.#nodes = nodes;
    this.#actions = actions;
    this.#filter.oninput = () => this.#applyFilter();
    byId('more').onclick = () => this.loadMore();
  }

  async loadMore() {
    byId('more').hidden = true;
    try {
      for (const story of await this.#nextPage('stories'))
        this.#addStory(story);
      for (const clip of await this.#nextPage('clips')) this.#addClip(clip);
      this.#applyFilter();
    } catch (error) {
      if (error instanceof Refusal && error.forbidden) {
        byId('library-note').textContent =
          'Only an operator can list the library.';
        this.#filter.hidden = byId('surprise').hidden = true;
        return;
      }
      byId('library-note').textContent =
        `The library cannot be listed: ${explain(error)}.`;
    }
    byId('more').hidden =
      this.#pages.clips === null && this.#pages.stories === null;
  }

  /**
   * Gives every clip a button that calls `remove`.
   * @param {(clip: string) => void} remove
   */
  offerRemoval(remove) {
    this.#remove = remove;
    for (const {item, cue} of this.#cards) {
      if (cue.clip) this.#addRemoveButton(item, cue.clip);
    }
  }

  /**
   * Shows a clip that has just been stored, if this page may look it up.
   * @param {string} name
   */
  async refreshClip(name) {
    const path = `/v1/clips/${encodeURIComponent(name)}`;
    const clip = await this.#nodes.get(path).catch(() => null);
    if (!clip) return;
    this.dropClip(name);
    this.#addClip(clip);
    this.#applyFilter();
  }

  /** @param {string} name */
  dropClip(name) {
    const card = this.#cards.find(({cue}) => cue.clip === name);
    if (!card) return;
    if (card.item.contains(document.activeElement)) {
      byId('library-heading').focus({preventScroll: true});
    }
    card.item.remove();
    this.#cards = this.#cards.filter((other) => other !== card);
    this.clips = this.clips.filter((clip) => clip.name !== name);
    this.#applyFilter();
  }

  /** @param {Cue} playing */
  highlight({clip, story}) {
    for (const {item, cue} of this.#cards) {
      item.setAttribute(
        'aria-current',
        `${cue.clip === clip && cue.story === story}`,
      );
    }
  }

  /**
   * @param {'clips'|'stories'} kind
   * @return {Promise<any[]>}
   */
  async #nextPage(kind) {
    const page = this.#pages[kind];
    if (page === null) return [];
    const answer = await this.#nodes.get(
      `/v1/${kind}?page=${encodeURIComponent(page)}`,
    );
    this.#pages[kind] = answer.next_page;
    return answer[kind];
  }

  /** @param {StoryEntry} story */
  #addStory(story) {
    this.stories.push(story);
    const tag = element('span', {class: 'tag story'}, 'Story');
    const item = this.#addCard(
      {story: story.name},
      story.title,
      story.first_clip,
      tag,
    );
    item.title = story.description;
  }

  /** @param {Clip} clip */
  #addClip(clip) {
    // The bench's clips are not video.
    if (!clip.mime_type.includes('/mp4')) return;
    const {name} = clip;
    // A later page may list a clip that was shown when it was uploaded.
    if (this.clips.some((shown) => shown.name === name)) return;
    this.clips.push(clip);
    const tag = element('span', {class: 'tag'}, formatTime(clip.duration));
    const enqueue = setIcon(
      element('button', {class: 'enqueue'}),
      'queue',
      `Queue ${name}`,
    );
    enqueue.onclick = () => this.#actions.queue(name);
    const item = this.#addCard(
      {clip: name},
      name,
      clip.has_poster ? name : null,
      tag,
    );
    item.title = name;
    item.append(enqueue);
    this.#addRemoveButton(item, name);
  }

  /**
   * @param {HTMLElement} item
   * @param {string} clip
   */
  #addRemoveButton(item, clip) {
    const remove = this.#remove;
    if (!remove) return;
    const button = element('button', {class: 'enqueue remove'});
    button.onclick = () => remove(clip);
    item.append(setIcon(button, 'remove', `Remove ${clip}`));
  }

  /**
   * @param {Cue} cue
   * @param {string} label
   * @param {?string} posterClip
   * @param {HTMLElement} tag
   */
  #addCard(cue, label, posterClip, tag) {
    const poster = element(
      'span',
      {class: 'poster'},
      icon(posterClip ? 'play' : 'note'),
    );
    if (posterClip) {
      const image = element('img', {
        alt: '',
        loading: 'lazy',
        src: this.#nodes.urlOf(posterClip, 'poster.jpg'),
      });
      const remove = () => image.remove();
      image.onerror = () => {
        if (!this.#nodes.token) return remove();
        image.onerror = remove;
        this.#nodes.poster(posterClip).then((url) => (image.src = url), remove);
      };
      poster.append(image);
    }
    poster.append(tag);
    const card = element(
      'button',
      {class: 'card'},
      poster,
      element('strong', {dir: 'auto'}, label),
    );
    card.onclick = (event) => this.#actions.play(cue, event.timeStamp);
    const item = byId('cards').appendChild(element('li', {}, card));
    this.#cards.push({item, label, cue});
    return item;
  }

  #applyFilter() {
    const wanted = this.#filter.value.trim().toLowerCase();
    for (const {item, label} of this.#cards) {
      item.hidden = !label.toLowerCase().includes(wanted);
    }
    let note = '';
    if (this.#cards.every(({item}) => item.hidden)) note = 'Nothing matches.';
    if (this.#cards.length === 0) {
      note =
        'There are no clips yet. Add one above, or store one with “segue put FILE” and reload.';
    }
    byId('library-note').textContent = note;
  }
}
