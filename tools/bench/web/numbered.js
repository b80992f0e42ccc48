// Makes numbered video, whose pixels state the clip and the frame.
// frame_recorder.js reads them in a page.

import {execFile} from 'node:child_process';
import {createHash, randomUUID} from 'node:crypto';
import {existsSync, mkdirSync, renameSync, rmSync} from 'node:fs';
import {homedir} from 'node:os';
import {join} from 'node:path';
import {promisify} from 'node:util';
import {CELLS, FPS, FRAME_BITS, ROWS_IN_PICTURE} from './frame_recorder.js';

export const MEDIA_CACHE = join(
  process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'),
  'segue',
  'media',
);

// Drawing noise costs more than encoding it, so this many frames are repeated.
// The encoder never looks that far back.
const BACKGROUND_FRAMES = 47;

/**
 * Makes H.264 with B-frames, and a tone in AAC whose pitch is 300 Hz plus 100
 * for each clip. Noise makes it use its whole bit rate.
 * @param {object} recipe
 * @param {number} recipe.clip From 0 to 15.
 * @param {number} recipe.seconds
 * @param {string} [recipe.size]
 * @param {number} [recipe.kbps] Of the picture. The sound adds 64.
 * @param {number} [recipe.keyframeSeconds]
 * @param {number} [recipe.sampleRate] 0 for no sound.
 * @param {string} [recipe.cache] A file that was made before is taken from this
 *     folder.
 * @return {Promise<string>} The path of an MP4, which must not be changed.
 */
export async function makeNumbered({
  clip,
  seconds,
  size = '640x360',
  kbps = 2000,
  keyframeSeconds = 2,
  sampleRate = 48000,
  cache = MEDIA_CACHE,
}) {
  const clips = 2 ** (CELLS - FRAME_BITS);
  if (!(clip >= 0 && clip < clips && seconds * FPS <= 2 ** FRAME_BITS)) {
    throw new Error(
      `numbered video has at most ${clips} clips of ${2 ** FRAME_BITS} frames`,
    );
  }
  const [width, height] = size.split('x').map(Number);
  const bit = `floor((N+${clip * 2 ** FRAME_BITS})/pow(2,X))`;
  const graph = [
    `testsrc2=s=${size}:r=${FPS},trim=end_frame=${BACKGROUND_FRAMES},` +
      `noise=alls=14:allf=t,loop=-1:${BACKGROUND_FRAMES},settb=1/${FPS},setpts=N[back]`,
    `color=s=${CELLS}x2:r=${FPS},format=gray,geq='255*mod(${bit}+Y,2)',` +
      `scale=${width}:${2 * Math.round(height / ROWS_IN_PICTURE)}:flags=neighbor[cells]`,
    '[back][cells]overlay,setsar=1',
    ...(sampleRate ? [`sine=f=${300 + 100 * clip}:r=${sampleRate}`] : []),
  ];
  // The quickest preset is also the quickest to decode.
  const options = `-filter_complex ${graph.join(';')} -t ${seconds} -r ${FPS}
    -c:v libx264 -preset ultrafast -bf 2 -pix_fmt yuv420p
    -g ${Math.round(keyframeSeconds * FPS)} -sc_threshold 0
    -b:v ${kbps}k -maxrate ${kbps}k -bufsize ${kbps}k -c:a aac -aac_coder fast
    -b:a 64k -f mp4`.split(/\s+/);

  const hash = createHash('sha256').update(options.join(' ')).digest('hex');
  const path = join(cache, `numbered-${clip}-${size}-${hash.slice(0, 12)}.mp4`);
  if (existsSync(path)) return path;
  mkdirSync(cache, {recursive: true});
  const partial = `${path}.${randomUUID()}`;
  try {
    await ffmpeg(...options, partial);
    renameSync(partial, path);
  } finally {
    rmSync(partial, {force: true});
  }
  return path;
}

/** @param {string[]} words */
export function ffmpeg(...words) {
  return promisify(execFile)('ffmpeg', ['-nostdin', '-v', 'error', ...words]);
}
