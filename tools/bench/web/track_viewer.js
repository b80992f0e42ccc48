// Drives a Player in a page, and reads its tracks with track_meter.js.

import {waitUntil} from './local_cluster.js';
import {percentile} from './report.js';

/** @import {Page} from 'playwright-core' */
/** @import {Reading} from './track_meter.js' */

/** @param {Reading[]} readings */
export function medianSoundMs(readings) {
  const offsets = readings.map(({soundMs}) => soundMs).filter(Number.isFinite);
  return percentile(offsets, 0.5);
}

/**
 * @param {Page} page Of the site from startSite().
 * @param {string} server
 */
export async function openTrackViewer(page, server) {
  // A click lets the page play sound.
  await page.mouse.click(1, 1);
  const stage = await page.evaluateHandle(
    async ({server, meter}) => {
      const video = document.body.appendChild(document.createElement('video'));
      const {Player} = await import(`${server}/player.js`);
      const readings = (await import(meter)).meterTracks(video);
      return {video, readings, player: new Player(video, {server})};
    },
    {server, meter: '/tools/bench/web/track_meter.js'},
  );
  /** @type {Reading[]} */
  const readings = [];
  const refresh = async () =>
    readings.push(
      ...(await stage.evaluate(({readings}) => readings.splice(0))),
    );
  return {
    stage,
    readings,
    /**
     * Waits for the next frame that meets a condition, and those after it.
     * @param {(reading: Reading) => boolean} condition
     * @param {number} count
     * @return {Promise<Reading[]>} That many frames, from that one on.
     */
    async watch(condition, count = 1) {
      const from = readings.length;
      const found = () => {
        const first = readings.slice(from).findIndex(condition);
        return first < 0 ? [] : readings.slice(from + first).slice(0, count);
      };
      await waitUntil(
        String(condition),
        async () => (await refresh(), found().length === count),
      );
      return found();
    },
  };
}
