// Follows a viewer through a story: which choices are open, what they would
// change, and the way back. Everything is as of the scene on screen, since the
// node may already be sending a later one.

import {Refusal} from './nodes.js';
import {
  afterChoice,
  defaultOf,
  inWindow,
  offersOf,
  restoreVariables,
  variablesFit,
} from './story_rules.js';

/** @import {Cue} from './feed.js' */
/** @import {Nodes} from './nodes.js' */
/** @import {Offer, Scene, Story, Variables} from './story_rules.js' */

/**
 * @typedef {object} Visit What a player has on screen.
 * @property {?Story} story
 * @property {?Scene} scene
 * @property {Variables} [variables]
 * @property {Cue} [cue] The one that asked for it, if that is known.
 * @property {number} [tag] 0 if the node chose it.
 *
 * @typedef {object} Host The members of a player that are used here.
 * @property {?Visit} playing
 * @property {number} position
 * @property {number} duration
 * @property {boolean} ended
 * @property {?Cue} pending
 * @property {Nodes} nodes
 *
 * @typedef {object} Fork Where a choice was made.
 * @property {string} scene
 * @property {Variables} variables As they were before it.
 *
 * @typedef {object} StoryState A viewer's place in a story, as plain JSON.
 * @property {number} version Of this format.
 * @property {string} story
 * @property {string} scene
 * @property {number} at
 * @property {Variables} variables
 * @property {Fork[]} history The oldest first.
 *
 * @typedef {object} Move What a cue means, once its scene is on screen.
 * @property {'start'|'choice'|'default'|'back'|'resume'} cause
 * @property {Fork[]} history
 * @property {string} [from]
 * @property {number} [choice]
 */

const STATE_VERSION = 1;
const MOST_FORKS = 100;
// A choice's scene is prefetched from this long before its window opens.
const BEFORE_WINDOW_SECONDS = 10;
// A cue must begin before the end of its scene.
const BEFORE_END_SECONDS = 0.01;

/**
 * @param {Story} story
 * @param {Fork} fork It may be anything, as it comes from storage.
 * @return {Scene | undefined} Its scene, if it fits the story and leads on.
 */
function sceneOf(story, fork) {
  const scene = story.scenes.find(({name}) => name === fork?.scene);
  if (!scene || !variablesFit(story, fork.variables)) return undefined;
  const variables = restoreVariables(story, fork.variables);
  const isEnding = !scene.choices.length && !scene.conditional_defaults;
  return isEnding ||
    defaultOf(scene, variables) ||
    offersOf(scene, variables).some((it) => inWindow(scene, it, Infinity))
    ? scene
    : undefined;
}

/** Makes its player dispatch the `scene` event. */
export class StoryProgress {
  #player;
  /** @type {?Visit} */
  #visit = null;
  /** @type {string | undefined} The story that #history belongs to. */
  #story;
  /** @type {Fork[]} Never changed in place, since moves share it. */
  #history = [];
  /** @type {WeakMap<Cue, Move>} */
  #moves = new WeakMap();
  /** @type {object[]} The details of events that wait for a jump to be shown. */
  #unannounced = [];
  #requests = 0;

  /** @param {Host & EventTarget} player */
  constructor(player) {
    this.#player = player;
    player.addEventListener('change', () => {
      this.#follow();
      if (player.pending) return;
      for (const detail of this.#unannounced.splice(0)) {
        player.dispatchEvent(new CustomEvent('scene', {detail}));
      }
    });
  }

  /** @return {Variables} */
  get variables() {
    return {...this.#player.playing?.variables};
  }

  /** The choices that are open now. */
  get choices() {
    const {ended, position} = this.#player;
    return this.#offersWithin(ended ? Infinity : position, 0);
  }

  /** The scenes of the choices that are open now, or soon will be. */
  get nearScenes() {
    const {position} = this.#player;
    return this.#offersWithin(position, BEFORE_WINDOW_SECONDS).map(
      ({to}) => to,
    );
  }

  get canGoBack() {
    return Boolean(this.#follow()?.scene) && this.#history.length > 0;
  }

  /** @return {?StoryState} */
  get state() {
    const {story, scene, variables = {}} = this.#follow() ?? {};
    if (!story || !scene) return null;
    const {position, duration} = this.#player;
    const end = Math.min(scene.until ?? Infinity, duration);
    return structuredClone({
      version: STATE_VERSION,
      story: story.name,
      scene: scene.name,
      at: Math.max(Math.min(position, end - BEFORE_END_SECONDS), scene.from),
      variables,
      history: this.#history,
    });
  }

  /**
   * Completes a cue that a viewer has asked for, and has it played.
   * @param {Cue & {state?: ?StoryState}} asked
   * @param {(cue: Cue) => Promise<void>} switchTo Called at once, unless there
   *     is a state to restore.
   */
  async play(asked, switchTo) {
    const request = ++this.#requests;
    if (this.#moves.has(asked)) return switchTo(asked);
    const {state, ...cue} = asked;
    if (!state) return switchTo(this.#complete(cue));
    const restored = await this.#restore(cue, state);
    if (request === this.#requests) await switchTo(restored);
  }

  /**
   * @param {string | number | {index: number}} which A scene, or a choice.
   * @return {Cue} Throws a Refusal if the choice is closed.
   */
  cueForChoice(which) {
    const {story, scene, variables} = this.#follow() ?? {};
    const index = typeof which === 'object' ? which?.index : which;
    /** @type {(choice: {to: string}, i: number) => boolean} */
    const meant = ({to}, i) => to === which || i === index;
    if (!scene?.choices.some(meant)) {
      if (typeof which === 'string') return {story: story?.name, scene: which};
      throw new Refusal(404, `there is no choice ${index} here`);
    }
    const choice = this.choices.find((offer) => meant(offer, offer.index));
    if (!choice) throw new Refusal(410, 'that choice is not open');
    const after = afterChoice(choice, variables);
    return this.#leave(
      {story: story?.name, scene: choice.to, variables: after},
      choice.index,
    );
  }

  /** @return {Cue} Throws a Refusal if no choice has been made. */
  cueForBack() {
    const {story, scene} = this.#follow() ?? {};
    const fork = this.#history.at(-1);
    if (!story || !scene || !fork)
      throw new Refusal(400, 'there is no choice to go back to');
    const variables = restoreVariables(story, fork.variables);
    return this.#plan(
      {story: story.name, scene: fork.scene, variables},
      {cause: 'back', from: scene.name, history: this.#history.slice(0, -1)},
    );
  }

  /**
   * @param {Visit} visit
   * @return {Cue | undefined} For the default scene that follows it, if any.
   */
  cueForDefault({story, scene, variables}) {
    const next = scene && defaultOf(scene, variables);
    if (!next) return undefined;
    return this.#plan(
      {story: story?.name, scene: next, variables},
      {cause: 'default', from: scene.name, history: this.#history},
    );
  }

  /**
   * @param {number} at
   * @param {number} seconds
   * @return {Offer[]}
   */
  #offersWithin(at, seconds) {
    const {scene, variables} = this.#player.playing ?? {};
    if (!scene) return [];
    return offersOf(scene, variables).filter((offer) =>
      inWindow(scene, offer, at, at + seconds),
    );
  }

  /**
   * @param {Cue} cue
   * @param {Move} move
   */
  #plan(cue, move) {
    this.#moves.set(cue, move);
    return cue;
  }

  /**
   * Plans a move from the scene on screen, which back() can undo.
   * @param {Cue} cue
   * @param {number} [choice]
   */
  #leave(cue, choice) {
    const {scene, variables = {}} = this.#visit ?? {};
    if (!scene) return cue;
    const history = [...this.#history, {scene: scene.name, variables}];
    return this.#plan(cue, {
      cause: 'choice',
      from: scene.name,
      choice,
      history: history.slice(-MOST_FORKS),
    });
  }

  /** @param {Cue} cue */
  #complete(cue) {
    const {story, scene, variables} = this.#follow() ?? {};
    if (story && cue.scene && (cue.story ?? story.name) === story.name) {
      const within = {...cue, story: story.name};
      within.variables ??= variables;
      const seeks = cue.scene === scene?.name && cue.at !== undefined;
      return seeks ? within : this.#leave(within);
    }
    return cue.story ? this.#plan(cue, {cause: 'start', history: []}) : cue;
  }

  /**
   * @param {Cue} cue
   * @param {StoryState} state It may be anything, as it comes from storage.
   * @return {Promise<Cue>}
   */
  async #restore(cue, state) {
    const name = cue.story ?? state.story;
    if (state.version !== STATE_VERSION || state.story !== name)
      throw new Refusal(400, 'that is not a saved state of this story');
    /** @type {Story} */
    const story = await this.#player.nodes.get(
      `/v1/stories/${encodeURIComponent(name)}`,
    );
    const {at, history} = state;
    const scene = sceneOf(story, state);
    const within = scene && at >= scene.from && at < (scene.until ?? Infinity);
    if (!within || typeof at !== 'number' || !Array.isArray(history))
      throw new Refusal(400, 'the saved state no longer fits the story');
    // The way back ends at the latest choice that no longer fits.
    const forks = history.slice(-MOST_FORKS);
    const misfit = forks.findLastIndex((fork) => !sceneOf(story, fork));
    const variables = restoreVariables(story, state.variables);
    return this.#plan(
      {...cue, story: name, scene: scene.name, at, variables},
      {cause: 'resume', history: structuredClone(forks.slice(misfit + 1))},
    );
  }

  /** Takes note of what the player has on screen, and returns it. */
  #follow() {
    const visit = this.#player.playing;
    const before = this.#visit;
    if (visit === before) return visit;
    this.#visit = visit;
    if (!visit?.story || !visit.scene) return visit;
    const {story, scene} = visit;
    if (story.name !== this.#story) this.#history = [];
    this.#story = story.name;
    const from = before?.story?.name === story.name ? before.scene : null;
    const move = this.#moveTo(visit, from?.name);
    if (!move) return visit;
    this.#history = move.history;
    this.#unannounced.push({
      story: story.name,
      scene: scene.name,
      from: move.from ?? null,
      choice: move.choice ?? null,
      cause: move.cause,
    });
    return visit;
  }

  /**
   * @param {Visit} visit
   * @param {string} [from] The scene before, if that was of the same story.
   * @return {Move | undefined} Nothing for a seek or a reconnection.
   */
  #moveTo({scene, cue, tag}, from) {
    const planned = cue && this.#moves.get(cue);
    if (cue) this.#moves.delete(cue);
    if (planned) return planned;
    const history = this.#history;
    if (from && !cue && !tag) return {cause: 'default', from, history};
    if (from === scene?.name) return undefined;
    // A seek may land after the scene that it began in has ended. Otherwise,
    // this is a scene that the viewer queued.
    const cause = cue?.at !== undefined ? 'resume' : from ? 'choice' : 'start';
    return {cause, from, history};
  }
}
