// Runs Segue's player beside hls.js on nginx, each behind an emulated link that
// follows the same trace, and measures both from the pixels on screen.
// docs/guides/benchmarking.md has the method and the flags.

import {setTimeout as sleep} from 'node:timers/promises';
import {parseArgs} from 'node:util';
import {
  BUILT_IN_TRACES,
  EmulatedLink,
  enterNetworkNamespace,
  findTrace,
  ratesOf,
} from './emulated_link.js';
import {FPS} from './frame_recorder.js';
import {startNginx, writeHls} from './hls_peer.js';
import {storeLibrary} from './ladder.js';
import {
  COMMON_FLAGS,
  libraryFor,
  makeScratchFolder,
  numberFlag,
  reportErrorsBriefly,
  seededDraws,
} from './link_flags.js';
import {plotLinks} from './links_plot.js';
import {LocalCluster} from './local_cluster.js';
import {openViewer} from './remote_viewer.js';
import {startSite} from './site.js';
import {analyze, figuresOf} from './viewing.js';

/** @import {Trace} from './emulated_link.js' */
/** @import {Viewing} from './viewing.js' */

const PLAYERS = /** @type {const} */ (['segue', 'hls.js']);
const CLIPS = 3;
const STAGGER_MS = 1500;
// A clip is this much longer than the time between jumps, unless a flag says.
const SPARE_SECONDS = 60;

reportErrorsBriefly();
const {values: flags, positionals} = parseArgs({
  allowPositionals: true,
  options: {
    ...COMMON_FLAGS,
    'round-trip': {type: 'string', default: '40'},
    'queue': {type: 'string', default: '200000'},
    'seconds': {type: 'string', default: '120'},
    'jump-every': {type: 'string', default: '30'},
    'clip-seconds': {type: 'string'},
    'exact': {type: 'boolean', default: false},
    'parallel': {type: 'string', default: '1'},
    'plot': {type: 'string'},
  },
});
if (positionals.length === 0) {
  const builtIn = Object.keys(BUILT_IN_TRACES).join(', ');
  throw new Error(`name one or more traces: files, or any of ${builtIn}`);
}
const path = {
  roundTripMs: numberFlag(flags, 'round-trip', 0),
  queueBytes: numberFlag(flags, 'queue', 1500),
};
const parallel = numberFlag(flags, 'parallel', 1);
const seconds = numberFlag(flags, 'seconds', 1);
const jumpEvery = Math.min(
  numberFlag(flags, 'jump-every', 0) || seconds,
  seconds,
);
const library = libraryFor(
  flags,
  CLIPS,
  flags['clip-seconds']
    ? numberFlag(flags, 'clip-seconds', jumpEvery + 2)
    : Math.max(jumpEvery, 30) + SPARE_SECONDS,
);
const [top] = library.ladder;

/**
 * Each jump goes to the next clip, early enough in it to play until the next.
 * @param {string} trace Its name, which is part of the seed.
 */
function drawTargets(trace) {
  const draw = seededDraws(`${flags.seed}/${trace}`);
  const frames = Math.floor((library.seconds - jumpEvery - 1) * FPS);
  return Array.from({length: Math.ceil(seconds / jumpEvery)}, (_, i) => ({
    clip: i % CLIPS,
    frame: draw(frames),
  }));
}

/**
 * @param {{name: string, links: EmulatedLink[]}} run
 * @return {Promise<Viewing[]>} In the order of PLAYERS.
 */
async function watchBoth({name, links}) {
  const sources = {
    'segue': {script: `${cluster.url}/player.js`, server: cluster.url},
    'hls.js': {script: `${site}/hls.js`, server: nginx},
  };
  const viewers = await Promise.all(
    PLAYERS.map((player, i) =>
      openViewer(links[i], site, {
        ...sources[player],
        player,
        names,
        width: top.width,
        height: top.height,
        exact: flags.exact,
      }),
    ),
  );
  return Promise.all(
    viewers.map(async ({browser, viewer}, i) => {
      // The players take turns, so that their jumps do not compete for a core.
      await sleep(i * STAGGER_MS);
      const recording = await viewer.evaluate(
        async ({watch, recording}, {targets, everyMs, totalMs}) => {
          await watch(targets, everyMs, totalMs);
          return JSON.stringify(recording());
        },
        {
          targets: drawTargets(name),
          everyMs: jumpEvery * 1000,
          totalMs: seconds * 1000,
        },
      );
      await sleep((PLAYERS.length - 1 - i) * STAGGER_MS);
      await browser.close();
      return analyze(JSON.parse(recording));
    }),
  );
}

/** @param {(i: number) => object} describe Takes a place in PLAYERS. */
function byPlayer(describe) {
  return Object.fromEntries(PLAYERS.map((player, i) => [player, describe(i)]));
}

/** @param {{name: string, viewings: Viewing[][]}[]} groups */
function printTable(groups) {
  const rows = groups.flatMap(({name, viewings}) =>
    PLAYERS.map((player, i) => {
      const figures = figuresOf(viewings.map((pair) => pair[i]));
      return [
        `${name}, ${player}`,
        {
          'Stalled (s)': Number(figures.stalled_seconds.toFixed(1)),
          'Jump p50 (ms)': Math.round(figures.jump_p50_ms),
          'p95': Math.round(figures.jump_p95_ms),
          'Jumps': figures.jumps,
          'Landed': figures.landed,
          'On frame': figures.on_frame,
          'Mean height': Math.round(figures.mean_height),
          'Errors': figures.errors,
        },
      ];
    }),
  );
  console.table(Object.fromEntries(rows));
}

enterNetworkNamespace();
const scratch = makeScratchFolder();
/** @type {(Trace & {links: EmulatedLink[], viewings: Viewing[]})[]} */
const runs = [];
for (const trace of positionals.map((word) => findTrace(word, scratch))) {
  if (runs.some(({name}) => name === trace.name))
    throw new Error(`two traces are named ${trace.name}`);
  const links = [];
  while (links.length < PLAYERS.length)
    links.push(await EmulatedLink.start(trace, path));
  runs.push({...trace, links, viewings: []});
}

console.error('Preparing the clips');
const site = await startSite();
const cluster = await LocalCluster.start(
  '--disk-model none --nodes 1 --survive none --cors-origin *',
  flags.cluster,
);
const names = await storeLibrary(cluster, library);
await writeHls(scratch, library, names, cluster.url);
const nginx = await startNginx(scratch);

const waiting = [...runs];
await Promise.all(
  Array.from({length: Math.min(parallel, runs.length)}, async () => {
    for (let run; (run = waiting.shift());) {
      console.error(`Watching ${run.name} for ${seconds} s`);
      run.viewings = await watchBoth(run);
    }
  }),
);

const traces = [];
for (const {name, links, viewings} of runs) {
  const carried = await Promise.all(links.map((link) => link.stop()));
  if (viewings.some(({played}, i) => played[0] && !carried[i].delivered_bytes))
    throw new Error(`a player on ${name} did not use its link`);
  traces.push({
    name,
    ...byPlayer((i) => ({
      ...figuresOf([viewings[i]]),
      link: carried[i],
      timeline: viewings[i],
    })),
  });
}
const all = runs.map(({viewings}) => viewings);
if (flags.json) {
  const total = byPlayer((i) => figuresOf(all.map((pair) => pair[i])));
  console.log(JSON.stringify({flags, total, traces}));
} else {
  printTable([
    ...runs.map(({name, viewings}) => ({name, viewings: [viewings]})),
    {name: 'Total', viewings: all},
  ]);
}
if (flags.plot) {
  const panels = runs.map((run) => ({...run, rates: ratesOf(run, seconds)}));
  plotLinks(flags.plot, panels, seconds, top.height);
}
// A pipe may not have taken all the output yet.
process.stdout.write('', () => process.exit());
