// Adaptive quality, the deep buffer and held openings, behind a slow link.

import assert from 'node:assert/strict';
import {before, describe, it} from 'node:test';
import {HeadlessViewer} from '../../tools/bench/web/headless_viewer.js';
import {LocalCluster, waitUntil} from '../../tools/bench/web/local_cluster.js';
import {makeNumbered} from '../../tools/bench/web/numbered.js';
import {cluster, openPage, site} from './fixture.js';
import {SlowLink} from './slow_link.js';

/** @import {ShownFrame} from '../../tools/bench/web/frame_recorder.js' */

const CLIP = 'laddered';
const [TOP, LOW] = [240, 144];
const FPS = 30;

/** @param {LocalCluster} to */
async function putLaddered(to) {
  const recipe = {clip: 5, seconds: 40, size: '426x240', kbps: 1200};
  const file = await makeNumbered(recipe);
  await to.segue('put', file, '--name', CLIP, '--renditions', `${LOW}p:150k`);
}

/**
 * Opens a Player behind a link, with the means to watch its frames.
 * @param {import('node:test').TestContext} test
 * @param {{kbps?: number, roundTripMs?: number}} settings
 */
async function watchBehind(test, settings) {
  const link = await SlowLink.start(test, {roundTripMs: settings.roundTripMs});
  const page = await openPage(test, site, {proxy: link.proxy});
  const stage = await page.evaluateHandle(
    async ({server, recorder}) => {
      const video = document.body.appendChild(document.createElement('video'));
      video.muted = true;
      const {Player} = await import(`${server}/player.js`);
      const frames = (await import(recorder)).recordFrames(video);
      return {video, frames, player: new Player(video, {server})};
    },
    {server: cluster.url, recorder: '/tools/bench/web/frame_recorder.js'},
  );
  link.kbps = settings.kbps ?? Infinity;
  /** @return {Promise<ShownFrame[]>} */
  const frames = () => stage.evaluate(({frames}) => frames);
  return {
    link,
    stage,
    frames,
    /** @param {(frame: ShownFrame) => boolean} condition Of the latest. */
    async shows(condition, seconds = 20) {
      const holds = async () => (await frames()).slice(-1).some(condition);
      await waitUntil(String(condition), holds, seconds);
    },
    /** @param {number} seconds */
    buffers: (seconds) =>
      waitUntil(`${seconds} s are buffered`, () =>
        stage.evaluate(
          ({video: {buffered, currentTime}}, seconds) =>
            buffered.length > 0 &&
            buffered.end(buffered.length - 1) > currentTime + seconds,
          seconds,
        ),
      ),
  };
}

/** @param {ShownFrame[]} frames A busy page may miss some, but never go back. */
function assertInOrder(frames) {
  for (const [i, {frame}] of frames.slice(1).entries()) {
    const before = frames[i].frame;
    assert.ok(frame >= before && frame < before + FPS, `${before}, ${frame}`);
  }
}

async function jumpsAtNode() {
  const metrics = await (await fetch(`${cluster.url}/metrics`)).text();
  return Number(/^segue_jumps_total\S* (\d+)/m.exec(metrics)?.[1]);
}

describe('an adaptive player', () => {
  before(async () => {
    await putLaddered(cluster);
    await cluster.storeStory({
      name: 'held',
      scenes: {
        fork: {clip: CLIP, until: 20, choices: [{label: 'On', to: 'far'}]},
        far: {clip: CLIP, from: 30.5},
      },
    });
  });

  it('starts low, climbs, and keeps to a quality that is pinned', async (test) => {
    const {stage, frames, shows} = await watchBehind(test, {roundTripMs: 20});
    await stage.evaluate(({player}, clip) => player.play({clip}), CLIP);
    await shows(({height}) => height === TOP);
    assert.equal((await frames())[0].height, LOW);

    await stage.evaluate(({player}, low) => (player.quality = low), LOW);
    await shows(({height}) => height === LOW);
    const pinned = await frames();
    await shows(({frame}) => frame > pinned[pinned.length - 1].frame + 4 * FPS);
    const since = (await frames()).slice(pinned.length);
    assert.deepEqual(new Set(since.map(({height}) => height)), new Set([LOW]));
  });

  it('steps down when its link slows, and shows its frames in order', async (test) => {
    const {link, stage, frames, shows} = await watchBehind(test, {kbps: 4000});
    await stage.evaluate(({player}, clip) => player.play({clip}), CLIP);
    await shows(({height}) => height === TOP);
    link.kbps = 400;
    await shows(({height}) => height === LOW, 30);
    const {frame: at} = (await frames()).slice(-1)[0];
    await shows(({frame}) => frame > at + 2 * FPS);
    assertInOrder(await frames());
  });

  it('keeps below a rendition that the browser cannot play', async (test) => {
    const {stage, frames, shows} = await watchBehind(test, {});
    const {renditions} = await (
      await fetch(`${cluster.url}/v1/clips/${CLIP}`)
    ).json();
    await stage.evaluate(
      ({player}, {clip, top}) => {
        MediaSource.isTypeSupported = (type) => type !== top;
        return player.play({clip});
      },
      {clip: CLIP, top: renditions[0].mime_type},
    );
    await shows(({frame}) => frame > 4 * FPS);
    assertInOrder(await frames());
    assert.equal(await stage.evaluate(({player}) => player.quality), TOP - 1);
  });

  it('plays and seeks through an outage, on the same stream', async (test) => {
    const {link, stage, shows, buffers} = await watchBehind(test, {});
    await stage.evaluate(({player}, clip) => player.play({clip}), CLIP);
    await buffers(9);
    const jumps = await jumpsAtNode();
    let down = true;
    const outage = link.outage(5000).then(() => (down = false));
    await stage.evaluate(({player}) => player.seek(5));
    await shows(({frame}) => frame > 6 * FPS);
    await stage.evaluate(({player}) => player.seek(1));
    await shows(({frame}) => frame > FPS && frame < 3 * FPS);
    assert.ok(down);
    await outage;
    await buffers(9);
    assert.equal(await jumpsAtNode(), jumps);
    assert.equal(
      await stage.evaluate(({player}) => player.nodes.current),
      cluster.url,
    );
  });

  it('carries on from the end of its buffer when its connection breaks', async (test) => {
    const {link, stage, frames, shows, buffers} = await watchBehind(test, {});
    await stage.evaluate(
      ({player}, clip) => player.play({clip, at: 20, until: 23, exact: true}),
      CLIP,
    );
    await buffers(2);
    await stage.evaluate(
      ({player}, clip) => player.queue({clip, at: 23, exact: true}),
      CLIP,
    );
    await buffers(4);
    link.cut();
    await shows(({frame}) => frame > 36 * FPS, 30);
    assertInOrder(await frames());
  });

  it('shows a choice with its link down, and plays on from it', async (test) => {
    const {link, stage, frames, shows, buffers} = await watchBehind(test, {});
    await stage.evaluate(({player}) => player.play({story: 'held'}));
    await buffers(9);
    await shows(({frame}) => frame > FPS);
    const up = link.kbps;
    link.kbps = 0;
    await stage.evaluate(({player}) => player.choose('far'));
    await shows(({frame}) => frame >= 30.5 * FPS);
    link.kbps = up;
    await shows(({frame}) => frame > 35 * FPS);
    const chosen = (await frames()).filter(({frame}) => frame > 20 * FPS);
    assert.ok(chosen[0].frame - chosen[0].missed <= 30.5 * FPS + 1);
    assert.ok(chosen[0].frame >= 30.5 * FPS);
    assertInOrder(chosen);
  });
});

describe('a cluster too small for its viewers at the top rendition', () => {
  it('refuses those who pin it, and plays to all who adapt', async (test) => {
    const small = await LocalCluster.start(
      '--disk-model reddy --nodes 1 --disks-per-node 1 --survive none --cache-mb 0',
    );
    await putLaddered(small);
    /** @type {HeadlessViewer[]} */
    const viewers = [];
    const closeAll = () => viewers.splice(0).forEach((one) => one.close());
    test.after(closeAll);
    /** @param {{height?: number}} cue */
    const open = async (cue) => {
      const viewer = new HeadlessViewer(small.url);
      await viewer.open({clip: CLIP, at: viewers.length / 4, ...cue});
      viewers.push(viewer);
    };
    await assert.rejects(async () => {
      for (;;) await open({height: TOP});
    }, /the cluster is full/);
    const room = viewers.length;
    closeAll();
    await waitUntil(
      'they have left',
      async () => !(await small.status()).streams,
    );

    while (viewers.length < 1.5 * room) await open({});
    await waitUntil('each has 4 s', () =>
      viewers.every(
        ({secondsAt}) => (secondsAt.get(TOP) ?? 0) + secondsAt.get(LOW) > 4,
      ),
    );
    assert.deepEqual(
      viewers.flatMap(({error}) => error ?? []),
      [],
    );
  });
});
