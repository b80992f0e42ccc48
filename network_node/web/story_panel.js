// Shows a story's text and choices, its areas over the picture, and the buttons
// that go back and start over.

import {element} from './dom.js';
import {closesAt, defaultOf, offersOf} from './story_rules.js';

/** @import {SeguePlayer} from './player_element.js' */
/** @import {Offer, Scene} from './story_rules.js' */

/** @param {number} share */
function percent(share) {
  return `${100 * share}%`;
}

export class StoryPanel {
  /** The text, and the choices that have no area. */
  root = element('div', {class: 'story', 'aria-live': 'polite'});
  #picture = element('div', {class: 'picture', 'aria-live': 'polite'});
  /** To be laid over the video element, at its size. */
  areas = element('div', {class: 'areas'}, this.#picture);
  #back = element('button', {title: 'Undo the last choice (B)'}, 'Back');
  #restart = element('button', {}, 'Start over');
  route = element('div', {class: 'route'}, this.#back, this.#restart);
  #host;
  /** @type {?Scene} */
  #scene = null;
  /** The variables that #buttons were made for, as JSON. */
  #variables = '';
  /** @type {{offer: Offer, button: HTMLButtonElement}[]} In their keys' order. */
  #buttons = [];

  /** @param {SeguePlayer} host */
  constructor(host) {
    this.#host = host;
    this.#back.hidden = this.#restart.hidden = true;
    this.#back.onclick = ({timeStamp}) =>
      host.report(host.player.back(timeStamp));
    this.#restart.onclick = ({timeStamp}) => {
      const {player} = host;
      host.report(player.play({story: player.story?.name}, timeStamp));
    };
  }

  /**
   * @param {KeyboardEvent} event
   * @return {(() => void) | undefined} What the key does in the story.
   */
  actionFor({key, timeStamp}) {
    const host = this.#host;
    if (key.toLowerCase() === 'b' && !this.#back.hidden)
      return () => host.report(host.player.back(timeStamp));
    const {offer, button} = this.#buttons[Number(key) - 1] ?? {};
    if (!offer || button.hidden) return undefined;
    return () => host.report(host.player.choose(offer, timeStamp));
  }

  /**
   * @param {string} played How much of the scene has played, as a percentage.
   * @param {boolean} resumes Whether a reload would come back to this scene.
   */
  render(played, resumes) {
    const {player, video} = this.#host;
    const {story, scene, position, canGoBack} = player;
    const variables = JSON.stringify(player.variables);
    if (scene !== this.#scene || variables !== this.#variables) {
      this.#scene = scene;
      this.#variables = variables;
      this.#rebuild(scene);
    }
    this.#show(this.#back, canGoBack);
    this.#show(
      this.#restart,
      canGoBack || (resumes && scene?.name !== story?.start),
    );
    if (!scene) return;
    const open = player.choices.map(({index}) => index);
    for (const {offer, button} of this.#buttons) {
      this.#show(button, open.includes(offer.index));
      const opens = offer.from ?? scene.from;
      const closes = closesAt(scene, offer);
      button.style.setProperty(
        '--played',
        closes < Infinity
          ? percent((position - opens) / (closes - opens))
          : played,
      );
    }
    if (video.videoHeight > 0) {
      const ratio = video.videoWidth / video.videoHeight;
      this.#picture.style.setProperty('--ratio', `${ratio}`);
    }
  }

  /**
   * @param {HTMLElement} button
   * @param {boolean} shown
   */
  #show(button, shown) {
    if (button.hidden === !shown) return;
    this.#keepFocusFrom(button);
    button.hidden = !shown;
  }

  /** @param {HTMLElement} part The keyboard focus would be lost with it. */
  #keepFocusFrom(part) {
    if (part.matches(':focus-within')) this.#host.focus({preventScroll: true});
  }

  /** @param {?Scene} scene */
  #rebuild(scene) {
    for (const part of [this.root, this.#picture]) {
      this.#keepFocusFrom(part);
      part.replaceChildren();
    }
    this.#buttons = [];
    if (!scene) return;
    const {variables} = this.#host.player;
    const offers = offersOf(scene, variables);
    const row = element('div', {class: 'choices'});
    for (const offer of offers) {
      const button = this.#buttonFor(offer, this.#buttons.length + 1);
      // A default changes no variable, so a choice that does is not the same.
      const isDefault =
        offer.to === defaultOf(scene, variables) && !offer.set && !offer.add;
      button.classList.toggle('default', isDefault);
      button.classList.toggle('timed', closesAt(scene, offer) < Infinity);
      (offer.area ? this.#picture : row).append(button);
      this.#buttons.push({offer, button});
    }
    if (scene.text) this.root.append(element('p', {dir: 'auto'}, scene.text));
    if (row.hasChildNodes()) this.root.append(row);
    this.root.classList.toggle('over-areas', this.#picture.hasChildNodes());
  }

  /**
   * @param {Offer} offer
   * @param {number} key
   */
  #buttonFor(offer, key) {
    const {label, area} = offer;
    const face = [element('kbd', {'aria-hidden': 'true'}, `${key}`), label];
    const button = area
      ? element('button', {class: 'area'}, element('span', {}, ...face))
      : element('button', {class: 'choice'}, ...face);
    if (area) {
      Object.assign(button.style, {
        left: percent(area.x),
        top: percent(area.y),
        width: percent(area.width),
        height: percent(area.height),
      });
    }
    button.onclick = ({timeStamp}) =>
      this.#host.report(this.#host.player.choose(offer, timeStamp));
    return button;
  }
}
