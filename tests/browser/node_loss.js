import assert from 'node:assert/strict';
import {describe, it} from 'node:test';
import {waitUntil} from '../../tools/bench/web/local_cluster.js';
import {stateOf, tell} from './controls.js';
import {cluster, onScreen, openPage, sees, seesPlaying} from './fixture.js';

describe('the player, when its network node', () => {
  for (const [fate, signal] of [
    ['freezes', 'SIGSTOP'],
    ['dies', 'SIGKILL'],
  ]) {
    it(`${fate}, resumes on another where it was`, async (test) => {
      const {http, nodes} = cluster.description;
      const [{pid}] = nodes.filter(({role}) => role === 'network');
      const page = await openPage(test, `${http[0]}/#clip=plain&at=11`);
      let last = await sees(page, 'plain', 12);
      await tell(page, 'queue', {clip: 'other', at: 2});

      process.kill(pid, signal);
      if (signal === 'SIGSTOP') test.after(() => process.kill(pid, 'SIGCONT'));
      await waitUntil('the clip has played', async () => {
        const {clip, second} = await onScreen(page);
        if (clip === 'plain') {
          assert.ok(
            second >= last,
            `it went back from ${last} s to ${second} s`,
          );
          last = second;
        }
        return clip === 'other';
      });
      assert.equal(last, 15);
      assert.equal((await stateOf(page)).node, http[1]);
      await tell(page, 'play', {clip: 'silent', at: 5});
      await seesPlaying(page, 'silent', 5);
    });
  }
});
