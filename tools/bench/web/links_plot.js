// Draws the result of links.js with gnuplot.

import {execFileSync} from 'node:child_process';
import {figuresOf} from './viewing.js';

/** @import {Viewing} from './viewing.js' */

/**
 * @typedef {object} Panel
 * @property {string} name
 * @property {number[][]} rates Seconds and kb/s.
 * @property {Viewing[]} viewings Segue's, and then the peer's.
 */

const PLAYERS = [
  {name: 'Segue', colour: '#0072b2'},
  {name: 'hls.js', colour: '#e69f00'},
];
const SUMMARY = /** @type {const} */ ([
  ['stalled_seconds', 'Seconds stalled', 1],
  ['jump_p50_ms', 'Median jump (ms)', 0],
  ['jump_p95_ms', 'p95 jump (ms)', 0],
  ['mean_height', 'Mean picture height', 0],
]);
const ROW_PIXELS = 250;

/**
 * @param {[string, (number | string)[][]][]} series Each one's style and rows.
 */
function plot(series) {
  const drawn = series.filter(([, rows]) => rows.length > 0);
  return [
    `plot ${drawn.map(([style]) => `'-' ${style}`).join(', ')}`,
    ...drawn.flatMap(([, rows]) => [...rows.map((row) => row.join(' ')), 'e']),
  ].join('\n');
}

/**
 * @param {Panel[]} panels
 * @param {number} row The share of the image's height that a row takes.
 */
function drawSummary(panels, row) {
  const totals = PLAYERS.map((_, i) =>
    figuresOf(panels.map(({viewings}) => viewings[i])),
  );
  return SUMMARY.map(([field, title, digits], column) => {
    const values = totals.map((figures) => figures[field]);
    return `set origin ${column / SUMMARY.length}, ${1 - row}
      set size ${1 / SUMMARY.length}, ${row}
      set title '${title}'; unset key; unset ytics; set border 1
      set xtics ('${PLAYERS[0].name}' 0, '${PLAYERS[1].name}' 1) scale 0
      set xrange [-0.7:1.7]; set yrange [0:${1.2 * Math.max(...values, 1)}]
      ${plot(
        values.flatMap((value, i) => [
          [
            `using 1:2:(0.6) with boxes lc '${PLAYERS[i].colour}'`,
            [[i, value]],
          ],
          [
            'with labels offset 0,0.7',
            [[i, value, `"${value.toFixed(digits)}"`]],
          ],
        ]),
      )}`;
  });
}

/**
 * The players' waits are bars in two lanes above the top rung.
 * @param {Panel} panel
 * @param {number} top The highest picture.
 */
function drawTimeline({name, rates, viewings}, top) {
  const lane = (/** @type {number} */ i) => top * (1.26 - 0.12 * i);
  /** @type {(i: number, at: number, seconds: number) => number[]} */
  const bar = (i, at, seconds) => [
    at + seconds / 2,
    lane(i),
    seconds / 2,
    top / 24,
  ];
  const stalls = viewings.flatMap(({stalls}, i) =>
    stalls.map(({at, seconds}) => bar(i, at, seconds)),
  );
  const waits = viewings.flatMap(({jumps}, i) =>
    jumps.map(({at, ms}) => bar(i, at, ms / 1000)),
  );
  const heights = [0, 1, 2, 3, 4].map((i) => (top * i) / 4);
  const lanes = PLAYERS.map(({name}, i) => `'${name}' ${lane(i)}`);
  const fastest = rates.reduce((most, [, kbps]) => Math.max(most, kbps), 0);
  return `set title '${name.replace(/[^\w .-]/g, '?')}'
    set yrange [0:${1.35 * top}]; set ytics (${[...heights, ...lanes]}) nomirror
    set y2range [0:${(1.35 * fastest) / 1000}]
    ${plot([
      [
        "axes x1y2 with filledcurves y=0 lc '#e4e4e4' title 'Link rate'",
        rates.map(([at, kbps]) => [at, kbps / 1000]),
      ],
      ...viewings.map(
        ({played}, i) =>
          /** @type {[string, number[][]]} */ ([
            `with vectors nohead lw ${7 - 4 * i} lc '${PLAYERS[i].colour}' title '${PLAYERS[i].name}'`,
            played.map(({at, seconds, height}) => [at, height, seconds, 0]),
          ]),
      ),
      ["with boxxyerror lc '#555555' title 'Jump pending'", waits],
      ["with boxxyerror lc '#d7191c' title 'Stalled'", stalls],
    ])}`;
}

/**
 * Writes a PNG: the totals, and below them each trace over time.
 * @param {string} path
 * @param {Panel[]} panels
 * @param {number} seconds
 * @param {number} top The highest picture.
 */
export function plotLinks(path, panels, seconds, top) {
  const rows = panels.length + 1;
  const script = [
    `set terminal pngcairo noenhanced size 1200,${rows * ROW_PIXELS} font ',10'`,
    `set output '${path.replaceAll("'", "''")}'`,
    'set style fill solid noborder; set multiplot',
    ...drawSummary(panels, 1 / rows),
    `set size 1, ${1 / rows}; set border 11; set lmargin 12; set rmargin 28`,
    `set xrange [0:${seconds}]; set xtics autofreq nomirror; set y2tics`,
    "set xlabel 'Seconds'; set ylabel 'Picture height'; set y2label 'Mb/s'",
    'set key outside right center Left reverse samplen 2',
    ...panels.flatMap((panel, i) => [
      `set origin 0, ${(rows - i - 2) / rows}`,
      drawTimeline(panel, top),
    ]),
    'unset multiplot\n',
  ];
  execFileSync('gnuplot', {input: script.join('\n')});
}
