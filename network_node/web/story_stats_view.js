// The page's panel of what viewers chose in the story that is showing.

import {byId, element, setText} from './dom.js';
import {explain} from './nodes.js';
import {drawGraph, figuresOf, orderScenes, outcomesOf} from './story_graph.js';

/** @import {Nodes} from './nodes.js' */
/** @import {SceneStats, StoryStats} from './story_graph.js' */

const REFRESH_MS = 3000;

/**
 * The graph's text alternative for one scene.
 * @param {SceneStats} scene
 */
function describe(scene) {
  const outcomes = outcomesOf(scene).map((outcome) => {
    const where = outcome.to ? `, to ${outcome.to}` : '';
    return element('li', {}, `${outcome.label}${where}: ${figuresOf(outcome)}`);
  });
  return element(
    'li',
    {},
    `${scene.name}: ${scene.arrivals.toLocaleString()} arrived`,
    element('ul', {}, ...outcomes),
  );
}

export class StoryStatsView {
  #nodes;
  #panel = /** @type {HTMLDetailsElement} */ (byId('stats'));
  /** @type {?string} */
  #story = null;
  /** @type {?StoryStats} */
  #stats = null;
  #drawnWidth = 0;
  /** Rises with each request, so that an overtaken answer is dropped. */
  #requests = 0;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;

  /** @param {Nodes} nodes */
  constructor(nodes) {
    this.#nodes = nodes;
    this.#panel.ontoggle = () => this.#refresh();
    addEventListener('resize', () => {
      if (byId('stats-graph').clientWidth !== this.#drawnWidth) this.#draw();
    });
  }

  /** @param {?string} story Null hides the panel. */
  show(story) {
    if (story === this.#story) return;
    this.#story = story;
    this.#panel.hidden = story === null;
    setText(byId('stats-summary'), '');
    this.#take(null);
    this.#refresh();
  }

  async #refresh() {
    clearTimeout(this.#timer);
    const request = ++this.#requests;
    if (!this.#panel.open || this.#story === null) return;
    let stats = this.#stats;
    let summary;
    try {
      stats = /** @type {StoryStats} */ (
        await this.#nodes.get(
          `/v1/story-stats/${encodeURIComponent(this.#story)}`,
        )
      );
      summary =
        `${stats.starts.toLocaleString()} started, ` +
        `${stats.finished.toLocaleString()} finished, ` +
        `${stats.left.toLocaleString()} left or are still watching`;
    } catch (error) {
      summary = `The counts cannot be read: ${explain(error)}.`;
    }
    if (request !== this.#requests) return;
    setText(byId('stats-summary'), summary);
    this.#take(stats);
    this.#timer = setTimeout(() => this.#refresh(), REFRESH_MS);
  }

  /** @param {?StoryStats} stats */
  #take(stats) {
    // Replacing the list would lose a screen reader's place in it.
    if (JSON.stringify(stats) !== JSON.stringify(this.#stats)) {
      const scenes = stats ? orderScenes(stats) : [];
      byId('stats-list').replaceChildren(...scenes.map(describe));
    }
    this.#stats = stats;
    this.#draw();
  }

  #draw() {
    const graph = byId('stats-graph');
    this.#drawnWidth = graph.clientWidth;
    if (!this.#stats || this.#drawnWidth === 0) return graph.replaceChildren();
    const drawn = drawGraph(this.#stats, this.#drawnWidth);
    if (!drawn.isEqualNode(graph.firstChild)) graph.replaceChildren(drawn);
  }
}
