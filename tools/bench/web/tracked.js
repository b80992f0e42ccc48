// Makes an MKV of numbered video with two languages, subtitles and chapters.
// Its sound and its subtitles state their own time, for track_meter.js to read.

import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {FPS} from './frame_recorder.js';
import {ffmpeg, makeNumbered} from './numbered.js';
import {BASE_HZ, CUE_FRAMES, SWEEP_HZ, SWEEP_SECONDS} from './track_meter.js';

export const CHAPTERS = [
  {title: 'Opening', at: 0},
  {title: '<b>Middle</b> & more', at: 8},
  {title: 'Schluss', at: 16},
];

/** @param {number} frame */
function subRipTime(frame) {
  const time = new Date(Math.round((1000 * frame) / FPS));
  return time.toISOString().slice(11, 23).replace('.', ',');
}

/**
 * Each cue's text is its language, its clip and its first frame.
 * @param {string} language
 * @param {number} clip
 * @param {number} seconds
 */
function subRip(language, clip, seconds) {
  return Array.from({length: (seconds * FPS) / CUE_FRAMES}, (_, i) => {
    const first = i * CUE_FRAMES;
    const times = [first, first + CUE_FRAMES].map(subRipTime).join(' --> ');
    return `${i + 1}\n${times}\n${language} ${clip} ${first}\n\n`;
  }).join('');
}

/**
 * @param {number} base The pitch at the start of each sweep.
 * @param {number} rate
 * @param {number} seconds
 */
function sweep(base, rate, seconds) {
  const time = `mod(t,${SWEEP_SECONDS})`;
  const cycles = `${time}*(${base}+${SWEEP_HZ / SWEEP_SECONDS / 2}*${time})`;
  return `aevalsrc='sin(2*PI*${cycles})/2':s=${rate}:d=${seconds}`;
}

/**
 * @param {string} folder
 * @param {{clip: number, seconds: number, size?: string, kbps?: number}} recipe
 * @return {Promise<string>} The file's path.
 */
export async function makeTracked(folder, recipe) {
  const {clip, seconds} = recipe;
  /** @type {(ending: string, text: string) => string} */
  const write = (ending, text) => {
    const path = join(folder, `tracked-${clip}.${ending}`);
    writeFileSync(path, text);
    return path;
  };
  const chapters = CHAPTERS.map(({title, at}, i) => {
    const end = CHAPTERS[i + 1]?.at ?? seconds;
    return `[CHAPTER]\nTIMEBASE=1/1\nSTART=${at}\nEND=${end}\ntitle=${title}\n`;
  });
  const path = join(folder, `tracked-${clip}.mkv`);
  await ffmpeg(
    ...['-i', await makeNumbered({...recipe, sampleRate: 0})],
    ...['-f', 'lavfi', '-i', sweep(BASE_HZ.en, 48000, seconds)],
    ...['-f', 'lavfi', '-i', sweep(BASE_HZ.de, 44100, seconds)],
    ...['-i', write('en.srt', subRip('en', clip, seconds))],
    ...['-i', write('de.srt', subRip('de', clip, seconds))],
    ...['-i', write('txt', `;FFMETADATA1\n${chapters.join('')}`)],
    ...`-map 0 -map 1 -map 2 -map 3 -map 4 -map_chapters 5 -c:v copy -c:s copy
      -c:a aac -aac_coder fast -b:a 64k -y
      -metadata:s:a:0 language=eng -metadata:s:a:1 language=ger
      -metadata:s:s:0 language=eng -metadata:s:s:1 language=ger`.split(/\s+/),
    path,
  );
  return path;
}
