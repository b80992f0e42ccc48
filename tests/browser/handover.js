import assert from 'node:assert/strict';
import {describe, it} from 'node:test';
import {waitUntil} from '../../tools/bench/web/local_cluster.js';
import {tell, untilPlayer} from './controls.js';
import {cluster, openPage, sees, seesPlaying} from './fixture.js';

describe('the player, when its network node shuts down,', () => {
  it('plays on from another without a seek', async (test) => {
    const {http, nodes} = cluster.description;
    const [{pid}] = nodes.filter(({role}) => role === 'network');
    const page = await openPage(test, `${http[0]}/#clip=plain&at=8`);
    await seesPlaying(page, 'plain', 8);
    await tell(page, 'queue', {clip: 'other', at: 2});
    const video = page.locator('video');
    await video.evaluate((element) =>
      element.addEventListener('seeking', () =>
        element.setAttribute('title', 'sought'),
      ),
    );

    process.kill(pid, 'SIGTERM');
    await untilPlayer(page, ({node}) => node === http[1]);
    await sees(page, 'plain', 13, 15);
    await seesPlaying(page, 'other', 2);
    assert.equal(await video.getAttribute('title'), null);

    await waitUntil('the node is back, for the next test', async () => {
      await cluster.segue('up', '--detach');
      return (await fetch(`${http[0]}/healthz`).catch(() => null))?.ok;
    });
  });
});
