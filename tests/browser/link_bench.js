// Tests the instruments that the slow-link tests and benchmarks rely on.

import assert from 'node:assert/strict';
import {describe, it} from 'node:test';
import {setTimeout as sleep} from 'node:timers/promises';
import {makeNumbered} from '../../tools/bench/web/numbered.js';
import {analyze, figuresOf} from '../../tools/bench/web/viewing.js';
import {cluster, openPage, site} from './fixture.js';
import {SlowLink} from './slow_link.js';

/**
 * @param {number} clip
 * @param {number} height
 * @param {number[][]} shown Each frame's number, time, and frames missed.
 */
function framesOf(clip, height, shown) {
  return shown.map(([frame, shownAt, missed = 0]) => ({
    clip,
    frame,
    height,
    shownAt,
    missed,
  }));
}

describe('the link benchmark', () => {
  it('counts a wait as a stall only while no jump is pending', () => {
    const viewing = analyze({
      jumps: [
        {clip: 0, frame: 10, askedAt: 0},
        {clip: 1, frame: 500, askedAt: 2000},
        {clip: 2, frame: 0, askedAt: 4000},
      ],
      frames: [
        ...framesOf(0, 100, [
          [10, 700],
          [11, 950],
          [12, 1950],
          [13, 2010],
        ]),
        ...framesOf(1, 400, [
          [480, 3000],
          [492, 3400, 11],
          [493, 4100],
        ]),
      ],
      errors: [],
      endedAt: 9000,
    });
    assert.deepEqual(viewing.jumps, [
      {at: 0, ms: 700, frames_off: 0},
      {at: 2, ms: 1000, frames_off: -20},
      {at: 4, ms: 5000, frames_off: null},
    ]);
    assert.deepEqual(viewing.stalls, [
      {at: 0.95, seconds: 1},
      {at: 3.4, seconds: 0.6},
    ]);
    const {mean_height, on_frame, landed} = figuresOf([viewing]);
    assert.deepEqual([Math.round(mean_height), on_frame, landed], [271, 1, 2]);
  });

  it('reads numbered video that was scaled to 144p at 200 kb/s', async (test) => {
    const source = await makeNumbered({clip: 13, seconds: 1});
    const small = await cluster.makeMedia(
      'small.mp4',
      `-i ${source} -s 256x144 -b:v 200k -preset veryfast`,
    );
    const page = await openPage(test, site);
    await page.route('**/small.mp4', (route) => route.fulfill({path: small}));
    const read = await page.evaluate(async (module) => {
      const {readFrame, timeOfFrame} = await import(module);
      const video = document.createElement('video');
      video.src = URL.createObjectURL(await (await fetch('small.mp4')).blob());
      const read = [];
      for (const frame of [1, 14, 29]) {
        video.currentTime = timeOfFrame(frame);
        await new Promise((done) => (video.onseeked = done));
        read.push(await readFrame(video));
      }
      return read;
    }, '/tools/bench/web/frame_recorder.js');
    assert.deepEqual(
      read,
      [1, 14, 29].map((frame) => ({clip: 13, frame})),
    );
  });

  it("holds a page's bytes back during an outage, and loses none", async (test) => {
    const link = await SlowLink.start(test, {kbps: 20000, roundTripMs: 20});
    const page = await openPage(test, site, {proxy: link.proxy});
    const before = link.deliveredBytes;
    link.outage(60000);
    const fetched = page.evaluate(async () => (await fetch('/hls.js')).text());
    await sleep(200);
    assert.equal(link.deliveredBytes, before);
    await link.outage(0);
    const whole = await (await fetch(`${site}/hls.js`)).text();
    assert.ok((await fetched) === whole);
    assert.ok(link.deliveredBytes > before + whole.length);
  });
});
