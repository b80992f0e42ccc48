// What the benchmarks on emulated links share: flags, and setting up.

import {createHash} from 'node:crypto';
import {mkdtempSync, rmSync} from 'node:fs';
import {join} from 'node:path';
import {LADDERS} from './ladder.js';
import {MEDIA_CACHE} from './numbered.js';

export const COMMON_FLAGS = /** @type {const} */ ({
  'ladder': {type: 'string', default: '2M'},
  'no-renditions': {type: 'boolean', default: false},
  'media-cache': {type: 'string', default: MEDIA_CACHE},
  'cluster': {type: 'string'},
  'seed': {type: 'string', default: '1'},
  'json': {type: 'boolean', default: false},
});

/** Makes an uncaught error end the process with its message alone. */
export function reportErrorsBriefly() {
  process.on('uncaughtException', ({message}) => {
    console.error(message);
    process.exit(2);
  });
}

/**
 * @param {Record<string, unknown>} flags
 * @param {string} name
 * @param {number} least
 */
export function numberFlag(flags, name, least) {
  const number = Number(flags[name]);
  if (!Number.isFinite(number) || number < least)
    throw new Error(`--${name} must be a number, at least ${least}`);
  return number;
}

/**
 * @param {{ladder: string, 'no-renditions': boolean, 'media-cache': string}} flags
 * @param {number} clips
 * @param {number} seconds
 * @return {import('./ladder.js').Library}
 */
export function libraryFor(flags, clips, seconds) {
  if (!Object.hasOwn(LADDERS, flags.ladder))
    throw new Error(`--ladder must be ${Object.keys(LADDERS).join(' or ')}`);
  return {
    ladder: LADDERS[flags.ladder],
    clips,
    seconds,
    renditions: !flags['no-renditions'],
    cache: flags['media-cache'],
  };
}

/** @return {string} A folder that is removed when this process exits. */
export function makeScratchFolder() {
  const folder = mkdtempSync(
    join(process.env.TMPDIR ?? '/var/tmp', 'segue-links-'),
  );
  process.on('exit', () => rmSync(folder, {recursive: true, force: true}));
  return folder;
}

/**
 * @param {string} seed
 * @return {(count: number) => number} Draws an integer below `count`.
 */
export function seededDraws(seed) {
  let draws = 0;
  return (count) =>
    createHash('sha256').update(`${seed}/${draws++}`).digest().readUInt32BE() %
    count;
}
