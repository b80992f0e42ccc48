import assert from 'node:assert/strict';
import {before, describe, it} from 'node:test';
import {LocalCluster, waitUntil} from '../../tools/bench/web/local_cluster.js';
import {openPage, putClip, seesPlaying, site} from './fixture.js';

// The cluster's own authority is not one that the browser knows.
const TRUSTING = {ignoreHTTPSErrors: true};

describe('a cluster that demands signed links', () => {
  /** @type {LocalCluster} */
  let cluster;
  const sign = async (/** @type {string[]} */ ...words) =>
    (await cluster.segue(...words)).trim();

  before(async () => {
    cluster = await LocalCluster.start(
      `--secure --signed-links --disk-model none --nodes 1 --disks-per-node 2 --cors-origin ${site}`,
    );
    await Promise.all([putClip(cluster, 0), putClip(cluster, 1)]);
  });

  it('plays and seeks on the page of a link, and shows no more', async (test) => {
    const address = await sign('link', '--clip', 'other', '--url', cluster.url);
    const page = await openPage(test, `${address}&at=3`, TRUSTING);
    await seesPlaying(page, 'other', 3);
    await page.getByLabel('Position').fill('10');
    await seesPlaying(page, 'other', 10);
    await page.getByText('Only an operator can list the library').waitFor();
    await page.getByRole('button', {name: 'Sign in'}).waitFor();
    await page.reload();
    await seesPlaying(page, 'other', 0);
  });

  it('shows an operator the library and the cluster', async (test) => {
    const page = await openPage(test, cluster.url, TRUSTING);
    const signIn = async (/** @type {string} */ token) => {
      await page.getByLabel('Paste a token').fill(token);
      await page.getByRole('button', {name: 'Sign in'}).click();
    };
    await signIn('letmein');
    await page.getByText(/Refused: .*malformed/).waitFor();
    await signIn(await sign('token'));
    await page.getByText('Healthy').waitFor();
    await page.locator('#cards img[src^="blob:"]').first().waitFor();
    await page.locator('.card', {hasText: 'other'}).click();
    await seesPlaying(page, 'other', 0);
  });

  it('lets the player on another site go where its links allow', async (test) => {
    const page = await openPage(test, site, TRUSTING);
    let sent = '';
    page.on('websocket', (socket) =>
      socket.on(
        'framesent',
        ({payload}) => (sent += decodeURIComponent(`${payload}`)),
      ),
    );
    await page.setContent(`<script type="module" src="${cluster.url}/player.js"></script>
        <segue-player clip="other" link="${await sign('link', '--clip', 'other')}"></segue-player>`);
    await page.getByLabel('Play', {exact: true}).click();
    await seesPlaying(page, 'other', 0);
    const player = page.locator('segue-player');
    const jump = () =>
      player.evaluate((/** @type {any} */ {player}) =>
        player.play({clip: 'plain', at: 5}),
      );
    await assert.rejects(jump(), /not for the clip 'plain'/);
    const link = await sign('link', '--clip', 'plain');
    // The node needs the new link for a story's default scenes, before any jump.
    await player.evaluate(
      (element, link) => element.setAttribute('link', link),
      link,
    );
    await waitUntil('the link is sent', () => sent.includes(`link=${link}`));
    await jump();
    await seesPlaying(page, 'plain', 5);
  });
});
