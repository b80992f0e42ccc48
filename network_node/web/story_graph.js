// Draws a story as a graph in SVG. The scenes are cards in one column, which
// fits any width, and the arrows between them run in lanes beside it.

/**
 * @typedef {object} EdgeStats
 * @property {string} [label] A default has none.
 * @property {string} to
 * @property {number} count
 *
 * @typedef {object} SceneStats
 * @property {string} name
 * @property {number} arrivals
 * @property {EdgeStats[]} choices
 * @property {EdgeStats[]} defaults
 * @property {number} went_back
 * @property {number} went_elsewhere
 * @property {number} finished
 * @property {number} left
 *
 * @typedef {object} StoryStats The answer to GET /v1/story-stats/NAME.
 * @property {string} start
 * @property {number} starts
 * @property {number} finished
 * @property {number} left
 * @property {SceneStats[]} scenes
 *
 * @typedef {object} Outcome One thing that became of a scene's viewers.
 * @property {'choice'|'default'|'finished'|'left'|'other'} kind
 * @property {string} label
 * @property {number} count
 * @property {number} share Of all the scene's outcomes.
 * @property {string} [to]
 *
 * @typedef {object} Arrival The arrows that lead to one scene. They share a lane.
 * @property {number} y Where they end.
 * @property {number} top
 * @property {number} bottom
 * @property {{y: number, outcome: Outcome}[]} sources
 */

const HEAD = 32;
const ROW = 26;
const GAP = 14;
const PADDING = 10;
const LANE = 18;
const ARROWHEAD = 9;
const WIDEST_CARD = 520;
const MOST_OF_WIDTH_FOR_LANES = 0.28;
// As in story_stats.css.
const COLOURS = 5;
const FONT = '13px system-ui, sans-serif';

/**
 * @param {SceneStats} scene
 * @return {Outcome[]}
 */
export function outcomesOf(scene) {
  /** @type {Omit<Outcome, 'share'>[]} */
  const all = [];
  for (const {label = '', to, count} of scene.choices)
    all.push({kind: 'choice', label, to, count});
  for (const {to, count} of scene.defaults)
    all.push({kind: 'default', label: 'By default', to, count});
  if (all.length === 0 || scene.finished > 0)
    all.push({kind: 'finished', label: 'Finished', count: scene.finished});
  for (const [kind, label, count] of /** @type {const} */ ([
    ['other', 'Went back', scene.went_back],
    ['other', 'Went elsewhere', scene.went_elsewhere],
    ['left', 'Left', scene.left],
  ])) {
    if (count > 0) all.push({kind, label, count});
  }
  const total = all.reduce((sum, {count}) => sum + count, 0);
  return all.map((one) => ({...one, share: one.count / (total || 1)}));
}

/** @param {Outcome} outcome */
export function figuresOf({count, share}) {
  return `${count.toLocaleString()} (${Math.round(100 * share)}%)`;
}

/**
 * Orders the scenes so that only an arrow that closes a loop points upwards.
 * Those that nothing leads to come last.
 * @param {StoryStats} stats
 */
export function orderScenes({start, scenes}) {
  const unseen = new Map(scenes.map((scene) => [scene.name, scene]));
  /** @type {SceneStats[]} */
  const ordered = [];
  /** @param {string} name */
  const visit = (name) => {
    const scene = unseen.get(name);
    if (!scene) return;
    unseen.delete(name);
    for (const {to} of [...scene.choices, ...scene.defaults].reverse())
      visit(to);
    ordered.unshift(scene);
  };
  visit(start);
  return [...ordered, ...unseen.values()];
}

/**
 * Puts the shortest arrows nearest to the cards, so that few cross.
 * @param {Arrival[]} arrivals
 * @return {Arrival[][]} The arrivals in each lane. They do not overlap.
 */
function assignLanes(arrivals) {
  /** @type {Arrival[][]} */
  const lanes = [];
  const span = (/** @type {Arrival} */ {top, bottom}) => bottom - top;
  for (const arrival of arrivals.toSorted((a, b) => span(a) - span(b))) {
    const free = lanes.find((lane) =>
      lane.every(
        ({top, bottom}) => bottom < arrival.top || top > arrival.bottom,
      ),
    );
    if (free) free.push(arrival);
    else lanes.push([arrival]);
  }
  return lanes;
}

/**
 * @param {string} tag
 * @param {Record<string, string|number>} attributes
 * @param {(Node|string)[]} children
 */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes))
    made.setAttribute(name, `${value}`);
  made.append(...children);
  return made;
}

const ruler = /** @type {CanvasRenderingContext2D} */ (
  document.createElement('canvas').getContext('2d')
);

/**
 * A line of a card: text that is cut to fit, and figures on the right.
 * @param {string} text
 * @param {string} figures
 * @param {{y: number, width: number, bold?: boolean}} place
 */
function line(text, figures, {y, width, bold = false}) {
  ruler.font = bold ? `bold ${FONT}` : FONT;
  const room = width - 3 * PADDING - ruler.measureText(figures).width;
  const letters = [...text].slice(0, 120);
  let shown = letters.join('');
  while (letters.length > 0 && ruler.measureText(shown).width > room) {
    letters.pop();
    shown = `${letters.join('')}…`;
  }
  return shape(
    'g',
    {class: bold ? 'line head' : 'line'},
    shape('title', {}, text),
    shape('text', {x: PADDING, y}, shown),
    shape('text', {x: width - PADDING, y, class: 'count'}, figures),
  );
}

/**
 * @param {{scene: SceneStats, outcomes: Outcome[], top: number}} card
 * @param {number} width
 */
function drawCard({scene, outcomes, top}, width) {
  const height = HEAD + ROW * outcomes.length + 4;
  const card = shape(
    'g',
    {class: 'scene', transform: `translate(0 ${top})`},
    shape('rect', {class: 'box', width, height, rx: 8}),
    line(scene.name, `${scene.arrivals.toLocaleString()} arrived`, {
      y: HEAD / 2,
      width,
      bold: true,
    }),
  );
  outcomes.forEach((outcome, i) => {
    const {kind, label, to, share} = outcome;
    const y = HEAD + ROW * i;
    card.append(
      shape('rect', {
        class: `bar ${kind}`,
        x: 4,
        y: y + 2,
        width: share * (width - 8),
        height: ROW - 4,
        rx: 4,
      }),
      // The marks isolate a label that is written from right to left.
      line(to ? `\u2068${label}\u2069 → ${to}` : label, figuresOf(outcome), {
        y: y + ROW / 2,
        width,
      }),
    );
  });
  return card;
}

/**
 * @param {Arrival} arrival
 * @param {{edge: number, x: number, most: number, colour: number}} place `edge`
 *     is the cards' right side, `x` the lane and `most` the highest count.
 */
function drawArrows({y: end, sources}, {edge, x, most, colour}) {
  const arrows = sources.map(({y, outcome: {kind, count}}) => {
    const bend = end > y ? 7 : -7;
    return shape('path', {
      class: `arrow ${kind}${count > 0 ? '' : ' untaken'}`,
      'stroke-width': 1.25 + (3.5 * count) / most,
      d:
        `M${edge} ${y}H${x - 7}q7 0 7 ${bend}V${end - bend}` +
        `q0 ${bend} -7 ${bend}H${edge + ARROWHEAD}`,
    });
  });
  const head = `M${edge + 1} ${end}l${ARROWHEAD} -6v12z`;
  return shape(
    'g',
    {class: `colour-${colour}`},
    ...arrows,
    shape('path', {d: head}),
  );
}

/**
 * @param {StoryStats} stats
 * @param {number} width The room for it, in CSS pixels.
 */
export function drawGraph(stats, width) {
  let height = 0;
  const cards = orderScenes(stats).map((scene) => {
    const card = {scene, outcomes: outcomesOf(scene), top: height};
    height += HEAD + ROW * card.outcomes.length + GAP;
    return card;
  });
  /** @type {Map<string|undefined, Arrival>} */
  const arrivals = new Map();
  for (const {scene, top} of cards) {
    const y = top + HEAD / 2;
    arrivals.set(scene.name, {y, top: y, bottom: y, sources: []});
  }
  let most = 1;
  for (const {outcomes, top} of cards) {
    outcomes.forEach((outcome, i) => {
      const arrival = arrivals.get(outcome.to);
      if (!arrival) return;
      const y = top + HEAD + ROW * (i + 0.5);
      arrival.sources.push({y, outcome});
      arrival.top = Math.min(arrival.top, y);
      arrival.bottom = Math.max(arrival.bottom, y);
      most = Math.max(most, outcome.count);
    });
  }
  const reached = [...arrivals.values()].filter(({sources}) => sources.length);
  const lanes = assignLanes(reached);
  const gutter = Math.min(
    LANE * lanes.length,
    Math.max(width * MOST_OF_WIDTH_FOR_LANES, width - WIDEST_CARD) - 2 * LANE,
  );
  const edge = Math.min(WIDEST_CARD, width - gutter - LANE);
  const svg = shape('svg', {viewBox: `0 0 ${width} ${height}`});
  for (const card of cards) svg.append(drawCard(card, edge));
  lanes.forEach((lane, i) => {
    const x = edge + LANE + (gutter * (i + 0.25)) / lanes.length;
    for (const arrival of lane) {
      const colour = reached.indexOf(arrival) % COLOURS;
      svg.append(drawArrows(arrival, {edge, x, most, colour}));
    }
  });
  return svg;
}
