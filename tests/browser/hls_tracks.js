// A title's sound tracks and subtitles in hls.js.

import assert from 'node:assert/strict';
import {writeFileSync} from 'node:fs';
import {after, before, describe, it} from 'node:test';
import {waitUntil} from '../../tools/bench/web/local_cluster.js';
import {cluster, onScreen, openPage, site} from './fixture.js';

const SECONDS = 8;
// In hundreds of Hz. The clip "plain" has 440 Hz.
const ENGLISH = 8;
const GERMAN = 12;
const PLAIN = 4;

/** In each second N, the German subtitle is "Zeile N" from N.2 to N.8. */
async function putTitle() {
  const video = await cluster.makeMedia(
    'pictures.mp4',
    `-f lavfi -i color=s=16x16:r=25:d=${SECONDS},format=gray,` +
      `geq='16*floor(T+0.001)',scale=160x90,setsar=1,format=yuv420p,noise=alls=4:allf=t ` +
      '-c:v libx264 -preset veryfast -qp 10 -g 25 -sc_threshold 0',
  );
  const cues = Array.from(
    {length: SECONDS},
    (_, n) => `${n + 1}\n00:00:0${n},200 --> 00:00:0${n},800\nZeile ${n}\n\n`,
  );
  writeFileSync(`${video}.srt`, cues.join(''));
  const path = await cluster.makeMedia(
    'languages.mkv',
    `-i pictures.mp4 -f lavfi -i sine=${100 * ENGLISH}:r=48000:d=${SECONDS}
     -f lavfi -i sine=${100 * GERMAN}:r=48000:d=${SECONDS} -i pictures.mp4.srt
     -map 0 -map 1 -map 2 -map 3 -c:v copy -c:a aac -c:s srt
     -metadata:s:a:0 language=eng -metadata:s:a:1 language=ger
     -metadata:s:a:1 title="{$Ton}#EXT-X-STREAM-INF: -metadata:s:s:0 language=ger`,
  );
  await cluster.upload(path, 'languages?renditions=72p:60k');
}

/**
 * Opens a playlist, paused, with the German subtitles on.
 * @param {import('node:test').TestContext} test
 * @param {string} path
 */
async function open(test, path) {
  const page = await openPage(test, site);
  await page.addScriptTag({url: '/hls.js'});
  const player = await page.evaluateHandle(async (url) => {
    const video = document.body.appendChild(document.createElement('video'));
    const context = new AudioContext();
    const analyser = new AnalyserNode(context, {smoothingTimeConstant: 0});
    context.createMediaElementSource(video).connect(analyser);
    const hls = new (Reflect.get(window, 'Hls'))({
      subtitlePreference: {lang: 'de'},
    });
    hls.on(
      'hlsError',
      (/** @type {unknown} */ _, /** @type {any} */ {fatal, details}) => {
        if (fatal) reportError(new Error(details));
      },
    );
    hls.loadSource(url);
    hls.attachMedia(video);
    await new Promise((resolve) => (video.onloadeddata = resolve));
    const pitch = () => {
      const levels = new Float32Array(analyser.frequencyBinCount);
      analyser.getFloatFrequencyData(levels);
      const loudest = levels.indexOf(Math.max(...levels));
      return Math.round(
        (loudest * context.sampleRate) / analyser.fftSize / 100,
      );
    };
    return {video, hls, pitch};
  }, cluster.url + path);

  /** @param {number} time */
  const seek = (time) =>
    player.evaluate(({video}, time) => {
      video.pause();
      video.currentTime = time;
      return new Promise((resolve) => (video.onseeked = resolve));
    }, time);

  return {
    player,
    /** @param {string} lang */
    choose: (lang) =>
      player.evaluate(({hls}, lang) => void hls.setAudioOption({lang}), lang),

    /**
     * Plays the 1.5 s from `time`, again and again, until it hears the pitch.
     * @param {number} wanted
     * @param {number} time
     */
    async hears(wanted, time) {
      await seek(time);
      await waitUntil(`${100 * wanted} Hz sounds at ${time} s`, () =>
        player.evaluate(
          async ({video, pitch}, [wanted, time]) => {
            if (video.currentTime > time + 1.5) video.currentTime = time;
            await video.play();
            return video.currentTime > time + 0.4 && pitch() === wanted;
          },
          [wanted, time],
        ),
      );
    },

    /**
     * Checks that the title's second and its cue begin at `start`.
     * @param {number} second
     * @param {number} start
     */
    async shows(second, start) {
      await seek(start + 0.5);
      const active = () =>
        player.evaluate(({video}) =>
          [...video.textTracks]
            .flatMap((track) => [...(track.cues ?? [])])
            .filter(
              ({startTime, endTime}) =>
                startTime <= video.currentTime && video.currentTime < endTime,
            )
            .map((cue) => ({
              text: /** @type {VTTCue} */ (cue).text,
              from: cue.startTime,
              mode: cue.track?.mode,
            })),
        );
      await waitUntil(
        `second ${second} and a cue show`,
        async () =>
          (await onScreen(page)).second === second &&
          (await active()).length > 0,
      );
      const [cue, ...others] = await active();
      assert.deepEqual(
        [cue.text, cue.mode, others],
        [`Zeile ${second}`, 'showing', []],
      );
      assert.ok(Math.abs(cue.from - start - 0.2) < 0.04, `at ${cue.from} s`);
    },
  };
}

describe('hls.js, with a title in two languages,', () => {
  before(putTitle);
  after(() => cluster.segue('rm', 'languages'));

  it('changes language and shows cues in each rendition', async (test) => {
    const {player, choose, hears, shows} = await open(
      test,
      '/clips/languages/index.m3u8',
    );
    for (const [level, height] of [72, 90].entries()) {
      await player.evaluate(
        ({hls}, level) => (hls.currentLevel = level),
        level,
      );
      await hears(level === 0 ? ENGLISH : GERMAN, 1);
      await choose(level === 0 ? 'de' : 'en');
      await hears(level === 0 ? GERMAN : ENGLISH, 4);
      await shows(6, 6);
      assert.equal(
        await player.evaluate(({video}) => video.videoHeight),
        height,
      );
    }
  });

  it('keeps them right in a trimmed playlist', async (test) => {
    const {choose, hears, shows} = await open(
      test,
      '/clips/languages/index.m3u8?from=3.5&until=7',
    );
    await shows(3, 0);
    await hears(ENGLISH, 0);
    await choose('de');
    await hears(GERMAN, 2);
    await shows(6, 3);
  });

  it('keeps them right across a clip that lacks them', async (test) => {
    const {player, choose, hears, shows} = await open(
      test,
      '/stitch/index.m3u8?clip=languages&from=5&clip=plain&until=2' +
        '&clip=silent&until=1&clip=languages&from=1&until=4',
    );
    await hears(ENGLISH, 0);
    await choose('de');
    await hears(GERMAN, 1);
    await hears(PLAIN, 3);
    await hears(GERMAN, 6);
    await shows(2, 7);
    await shows(6, 1);
    // It plays through every join, to the end.
    await player.evaluate(({video}) => video.play());
    await waitUntil('it ends', () => player.evaluate(({video}) => video.ended));
  });
});
