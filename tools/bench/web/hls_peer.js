// What Segue is compared with: the same clips as HLS files, on nginx.

import {spawn} from 'node:child_process';
import {mkdirSync, readFileSync, statSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {encodeRung} from './ladder.js';
import {waitUntil} from './local_cluster.js';
import {ffmpeg} from './numbered.js';

/** @import {Library} from './ladder.js' */

// The benchmark has a network namespace to itself, so the port is free.
const ORIGIN = 'http://127.0.0.1:8000';

/**
 * Cuts an MP4 into segments of 2 s, without encoding it again.
 * @param {string} source A path or a URL.
 * @param {string} folder
 * @return {Promise<string>} Its rates, as attributes for a master playlist.
 */
async function segment(source, folder) {
  mkdirSync(folder, {recursive: true});
  const playlist = join(folder, 'media.m3u8');
  // Without negative offsets, B-frames would make every frame's time late.
  const options = `-c copy -f hls -hls_time 2 -hls_playlist_type vod
    -hls_segment_type fmp4 -hls_flags independent_segments
    -hls_segment_options movflags=+negative_cts_offsets`;
  await ffmpeg('-i', source, ...options.split(/\s+/), playlist);
  const rates = [
    ...readFileSync(playlist, 'utf8').matchAll(/#EXTINF:([\d.]+),\n(.+)/g),
  ]
    .filter(([, seconds]) => Number(seconds) >= 1)
    .map(
      ([, seconds, file]) =>
        (8 * statSync(join(folder, file)).size) / Number(seconds),
    );
  const mean = rates.reduce((sum, rate) => sum + rate) / rates.length;
  return `BANDWIDTH=${Math.ceil(Math.max(...rates))},AVERAGE-BANDWIDTH=${Math.ceil(mean)}`;
}

/**
 * Writes each clip as `NAME/index.m3u8`. The renditions that Segue has are taken
 * from it, so that both players get the same encodes.
 * @param {string} folder
 * @param {Library} library
 * @param {string[]} names
 * @param {string} node A network node's URL.
 */
export async function writeHls(folder, library, names, node) {
  for (const [clip, name] of names.entries()) {
    const variants = library.ladder.map(async (rung, i) => {
      const stored = `${node}/clips/${name}/video.mp4`;
      const lower = async () =>
        library.renditions
          ? `${stored}?rendition=${i}`
          : encodeRung(library, clip, rung);
      const source = i === 0 ? stored : await lower();
      const rates = await segment(source, join(folder, name, `${i}`));
      const size = `${rung.width}x${rung.height}`;
      return `#EXT-X-STREAM-INF:${rates},RESOLUTION=${size}\n${i}/media.m3u8\n`;
    });
    const master = ['#EXTM3U\n', ...(await Promise.all(variants))].join('');
    writeFileSync(join(folder, name, 'index.m3u8'), master);
  }
}

/**
 * It is stopped when this process exits.
 * @param {string} folder What it serves.
 * @return {Promise<string>} Its origin.
 */
export async function startNginx(folder) {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  // The few clips stand for a large library, in which a jump would not find its
  // segments in the browser's cache.
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; user root; pid nginx.pid;
    events {}
    http {
      ${temporary.map((use) => `${use}_temp_path temporary;`).join(' ')}
      access_log off; sendfile on; tcp_nopush on;
      types { application/vnd.apple.mpegurl m3u8; video/mp4 mp4 m4s; }
      gzip on; gzip_types application/vnd.apple.mpegurl;
      server {
        listen ${new URL(ORIGIN).host}; root .;
        add_header Access-Control-Allow-Origin *;
        add_header Cache-Control no-store;
      }
    }`,
  );
  const nginx = spawn(
    'nginx',
    ['-p', `${folder}/`, '-c', 'nginx.conf', '-e', 'stderr'],
    {stdio: ['ignore', 'ignore', 'inherit']},
  );
  process.on('exit', () => nginx.kill('SIGKILL'));
  await waitUntil('nginx answers', () =>
    fetch(`${ORIGIN}/nginx.conf`).catch(() => false),
  );
  return ORIGIN;
}
