// How a story's variables decide its choices and defaults, and how choices
// change them. The node has the same rules, in common/model/story_rules.h.

/**
 * @typedef {number | boolean | string} Value
 * @typedef {Record<string, Value>} Variables
 *
 * @typedef {object} Condition
 * @property {string} variable
 * @property {keyof typeof COMPARISONS} is
 * @property {Value} value
 *
 * @typedef {object} Choice
 * @property {string} label
 * @property {string} to
 * @property {Condition[]} [if]
 * @property {Variables} [set]
 * @property {Record<string, number>} [add]
 * @property {number} [from] Its window, in the scene's clip.
 * @property {number} [until]
 * @property {{x: number, y: number, width: number, height: number}} [area] In
 *     shares of the picture.
 *
 * @typedef {Choice & {index: number}} Offer A choice whose conditions hold.
 *
 * @typedef {object} Scene
 * @property {string} name
 * @property {string} clip
 * @property {number} from
 * @property {?number} until
 * @property {string} text
 * @property {Choice[]} choices
 * @property {?string} default
 * @property {{to: string, if: Condition[]}[]} [conditional_defaults]
 *
 * @typedef {object} Story
 * @property {string} name
 * @property {number} [version]
 * @property {string} title
 * @property {string} start
 * @property {Scene[]} scenes
 * @property {Variables} [variables] With their initial values.
 */

const GREATEST_NUMBER = 1e9;

/** @satisfies {Record<string, (left: Value, right: Value) => boolean>} */
const COMPARISONS = {
  '==': (left, right) => left === right,
  '!=': (left, right) => left !== right,
  '<': (left, right) => left < right,
  '<=': (left, right) => left <= right,
  '>': (left, right) => left > right,
  '>=': (left, right) => left >= right,
};

/**
 * @param {{if?: Condition[]}} guarded
 * @param {Variables} variables
 */
function holds({if: conditions = []}, variables) {
  return conditions.every(({variable, is, value}) =>
    COMPARISONS[is](variables[variable], value),
  );
}

/**
 * @param {Scene} scene
 * @param {Variables} variables
 * @return {Offer[]} Whatever their time windows.
 */
export function offersOf(scene, variables = {}) {
  return scene.choices
    .map((choice, index) => ({...choice, index}))
    .filter((choice) => holds(choice, variables));
}

/**
 * @param {Scene} scene
 * @param {Variables} variables
 * @return {?string} The scene that follows if the viewer does not choose.
 */
export function defaultOf(scene, variables = {}) {
  const found = scene.conditional_defaults?.find((it) => holds(it, variables));
  return found?.to ?? scene.default;
}

/**
 * @param {Scene} scene
 * @param {Choice} choice
 * @return {number} Infinity if it stays open on the scene's last frame.
 */
export function closesAt(scene, {until = Infinity}) {
  return until >= (scene.until ?? Infinity) ? Infinity : until;
}

/**
 * @param {Scene} scene
 * @param {Choice} choice
 * @param {number} first A time in the clip. Infinity is the scene's last frame.
 * @param {number} last
 * @return {boolean} Whether its window is open at any time between the two.
 */
export function inWindow(scene, choice, first, last = first) {
  const closes = closesAt(scene, choice);
  // A scene's first frame may begin a little before its `from`.
  const opened = (choice.from ?? 0) <= Math.max(last, scene.from);
  return opened && (first < closes || closes === Infinity);
}

/**
 * @param {Choice} choice
 * @param {Variables} [variables] A story that has none has no such object.
 * @return {Variables | undefined} As they are once the choice has been taken.
 */
export function afterChoice({set, add = {}}, variables) {
  if (!variables) return undefined;
  const after = {...variables, ...set};
  for (const [name, amount] of Object.entries(add)) {
    const sum = Number(after[name]) + amount;
    after[name] = Math.max(-GREATEST_NUMBER, Math.min(sum, GREATEST_NUMBER));
  }
  return after;
}

/**
 * @param {Story} story
 * @param {unknown} saved
 * @return {boolean} Whether the story has each of these variables, and can give
 *     it that value.
 */
export function variablesFit({variables: initial = {}}, saved) {
  return (
    typeof saved === 'object' &&
    saved !== null &&
    Object.entries(saved).every(
      ([name, value]) =>
        Object.hasOwn(initial, name) &&
        typeof value === typeof initial[name] &&
        (typeof value !== 'number' ||
          (Number.isInteger(value) && Math.abs(value) <= GREATEST_NUMBER)),
    )
  );
}

/**
 * @param {Story} story
 * @param {Variables} [saved] They must fit the story.
 * @return {Variables | undefined} The initial values, overwritten by those.
 */
export function restoreVariables({variables}, saved) {
  return variables && {...variables, ...saved};
}
