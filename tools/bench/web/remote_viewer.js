// A Chromium of its own, behind an emulated link, that runs viewer_page.js.

import {launchChromium} from './chromium.js';

/** @import {EmulatedLink} from './emulated_link.js' */
/** @import {Setup} from './viewer_page.js' */

/**
 * Every connection to 127.0.0.1 takes the link, even to a node that the player
 * finds by itself. The page and the scripts come from `localhost`, which does not.
 * @param {EmulatedLink} link
 * @param {string} site
 * @param {Setup} setup
 */
export async function openViewer(link, site, setup) {
  const direct = (/** @type {string} */ url) =>
    url.replace('127.0.0.1', 'localhost');
  const browser = await launchChromium([
    `--host-resolver-rules=MAP 127.0.0.1 ${link.address}`,
  ]);
  const page = await browser.newPage({
    viewport: {width: setup.width + 16, height: setup.height + 24},
  });
  await page.goto(direct(site));
  const viewer = await page.evaluateHandle(
    (path) =>
      /** @type {Promise<typeof import('./viewer_page.js')>} */ (import(path)),
    '/tools/bench/web/viewer_page.js',
  );
  await viewer.evaluate(({open}, setup) => open(setup), {
    ...setup,
    script: direct(setup.script),
  });
  return {browser, page, viewer};
}
