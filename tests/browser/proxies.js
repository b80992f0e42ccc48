import assert from 'node:assert/strict';
import {after, before, describe, it} from 'node:test';
import {Nodes, Refusal} from '../../network_node/web/nodes.js';
import {LocalCluster, waitUntil} from '../../tools/bench/web/local_cluster.js';
import {stateOf, tell} from './controls.js';
import {AWKWARD, cluster, openPage, putClip, sees} from './fixture.js';
import {
  freeAddress,
  startBareNginx,
  startCaddy,
  startNginx,
} from './proxy_servers.js';

/** @import {Page} from 'playwright-core' */
/** @import {SeguePlayer} from '../../network_node/web/player.js' */
/** @import {Proxy} from './proxy_servers.js' */

/**
 * @param {string} url
 * @param {object} [body]
 */
function post(url, body) {
  return fetch(url, {method: 'POST', body: JSON.stringify(body)});
}

/**
 * Puts a dozen players in the page, and has all of them play and jump twice.
 * @param {Page} page
 */
async function playDozen(page) {
  await page.evaluate(() => {
    document.querySelector('segue-player')?.remove();
    for (let i = 0; i < 12; ++i) {
      const element = document.createElement('segue-player');
      element.setAttribute('muted', '');
      element.style.cssText = 'width: 100px; float: left';
      document.body.prepend(element);
    }
  });
  const players = page.locator('segue-player');
  for (const [clip, at] of /** @type {const} */ ([
    ['plain', 1],
    ['silent', 8],
  ])) {
    await players.evaluateAll(
      (/** @type {SeguePlayer[]} */ all, cue) =>
        Promise.all(all.map(({player}) => player.play(cue))),
      {clip, at},
    );
    await waitUntil(`all play ${clip}`, () =>
      players.evaluateAll(
        (/** @type {SeguePlayer[]} */ all, {clip, at}) =>
          all.every(
            ({player}) =>
              player.clip === clip &&
              player.pending === null &&
              player.position > at + 0.1,
          ),
        {clip, at},
      ),
    );
  }
}

describe('behind a proxy', () => {
  const {http} = cluster.description;

  // The pause lasts longer than the proxy's timeout, and so it begins before the
  // other tests and is checked after them.
  const READ_TIMEOUT_SECONDS = 13;
  /** @type {{proxy: Proxy, nodes: Nodes, url: string, since: number}} */
  let paused;
  before(async () => {
    const proxy = await startBareNginx(
      http[0],
      `proxy_read_timeout ${READ_TIMEOUT_SECONDS}s;`,
    );
    const nodes = new Nodes(proxy.url);
    const streams = `${proxy.url}/v1/streams`;
    const {id} = await nodes.request('POST', streams, {clip: 'plain'});
    const url = `${streams}/${id}`;
    await nodes.fetch(`${url}/media`, {});
    await nodes.request('POST', `${url}/pause`);
    paused = {proxy, nodes, url, since: Date.now()};
  });
  after(() => paused.proxy.stop());

  for (const [name, start] of Object.entries({
    nginx: startNginx,
    Caddy: startCaddy,
  })) {
    for (const webSocket of [true, false]) {
      it(`${name}, ${webSocket ? 'with' : 'without'} WebSockets, plays a dozen under a prefix`, async (test) => {
        const proxy = await start(http, webSocket);
        test.after(proxy.stop);
        const page = await openPage(test, 'about:blank');
        let messages = 0;
        page.on('websocket', (socket) =>
          socket.on('framereceived', () => ++messages),
        );
        /** @type {string[]} */
        const requested = [];
        page.on('request', (request) => requested.push(request.url()));
        await page.goto(`${proxy.url}/`);

        await tell(page, 'play', {clip: AWKWARD, at: 5});
        await sees(page, AWKWARD, 6, 15);
        await playDozen(page);

        assert.equal(messages > 0, webSocket);
        assert.equal(
          requested.filter((url) => url.endsWith('/v1/tunnel')).length,
          webSocket ? 0 : 1,
        );
        assert.deepEqual(
          requested.filter(
            (url) => url.startsWith('http') && !url.startsWith(proxy.url),
          ),
          [],
        );
      });
    }

    it(`${name} serves plain requests from the nodes in turn`, async (test) => {
      const proxy = await start(http, true);
      test.after(proxy.stop);
      const opened = await post(`${proxy.url}/v1/streams`, {clip: 'plain'});
      const stream = new URL(opened.headers.get('Location') ?? '', opened.url);
      assert.equal(
        stream.href,
        `${proxy.url}/v1/streams/${(await opened.json()).id}`,
      );
      const media = await fetch(`${stream}/media`);
      for (const at of [3, 9, 15]) {
        const jumped = await post(`${stream}/jump`, {at});
        assert.equal(Math.round((await jumped.json()).clip_time), at);
      }
      assert.match(await media.text(), /^.{4}ftyp.*moof/s);

      let url = `${proxy.url}/stitch/index.m3u8?clip=${encodeURIComponent(AWKWARD)}&clip=other`;
      for (const next of ['playlist', 'segment']) {
        const uri = (await (await fetch(url)).text()).match(/^[^#\n].*/m);
        assert.ok(uri, `${url} names no ${next}`);
        url = new URL(uri[0], url).href;
      }
      assert.match(await (await fetch(url)).text(), /moof/);
    });
  }

  it('with no settings, the page plays a name with a slash', async (test) => {
    const proxy = await startBareNginx(http[0]);
    test.after(proxy.stop);
    const name = encodeURIComponent(AWKWARD);
    const clip = await fetch(`${proxy.url}/v1/clips/${name}`);
    assert.equal((await clip.json()).name, AWKWARD);
    const page = await openPage(test, `${proxy.url}/#clip=${name}&at=2`);
    await sees(page, AWKWARD, 3, 15);
    assert.equal((await stateOf(page)).node, proxy.url);

    const nodes = new Nodes(proxy.url);
    await nodes.discover();
    nodes.avoid(proxy.url);
    assert.equal(nodes.current, proxy.url);
  });

  it("the proxy's own error is not taken for the node's refusal", async (test) => {
    const proxy = await startBareNginx(`http://${await freeAddress()}`);
    test.after(proxy.stop);
    const nodes = new Nodes(proxy.url);
    for (const path of ['/v1/nodes', '/v1/streams/0/media']) {
      await assert.rejects(
        nodes.get(path),
        (error) => !(error instanceof Refusal) && /502/.test(String(error)),
      );
    }
  });

  it('requests go by themselves to a node that has no tunnels', async (test) => {
    const proxy = await startBareNginx(
      http[0],
      'location /video/v1/tunnel { return 404; }',
    );
    test.after(proxy.stop);
    const page = await openPage(test, `${proxy.url}/#clip=plain&at=4`);
    await sees(page, 'plain', 5, 15);
  });

  describe('when nodes go,', () => {
    /** @type {string[]} */
    let urls;
    /** @type {number[]} */
    let pids;
    /** Which of the two nodes the first test leaves running. */
    let survivor = 0;
    before(async () => {
      const doomed = await LocalCluster.start(
        '--disk-model none --nodes 1 --disks-per-node 2 --network-nodes 2',
      );
      await putClip(doomed, 2);
      const {http, nodes} = doomed.description;
      urls = http;
      pids = nodes.filter(({role}) => role === 'network').map(({pid}) => pid);
    });

    it('the player moves from one that shuts down', async (test) => {
      const proxy = await startNginx(urls, true);
      test.after(proxy.stop);
      const page = await openPage(test, `${proxy.url}/#clip=silent`);
      await sees(page, 'silent', 1, 15);
      /** @param {number} i */
      const streams = async (i) =>
        /^segue_streams 1$/m.test(
          await (await fetch(`${urls[i]}/metrics`)).text(),
        );
      survivor = (await streams(0)) ? 1 : 0;
      process.kill(pids[1 - survivor], 'SIGTERM');
      await waitUntil('the other node has the stream', () => streams(survivor));
      await tell(page, 'play', {clip: 'silent', at: 12});
      await sees(page, 'silent', 13, 15);
    });

    it('the stream of one that dies does not look whole', async (test) => {
      const node = urls[survivor];
      const responses = [];
      // Caddy 2.6 is left out, as it ends a broken response like a whole one.
      for (const start of [
        () => startBareNginx(node),
        () => startNginx([node, node], true),
      ]) {
        const proxy = await start();
        test.after(proxy.stop);
        const streams = `${proxy.url}/v1/streams`;
        const cue = {clip: 'silent', keep_open: true};
        const {id} = await (await post(streams, cue)).json();
        responses.push(await fetch(`${streams}/${id}/media`));
      }
      process.kill(pids[survivor], 'SIGKILL');
      const bodies = await Promise.allSettled(
        responses.map((one) => one.blob()),
      );
      assert.deepEqual(
        bodies.map(({status}) => status),
        ['rejected', 'rejected'],
      );
    });
  });

  it("a paused stream outlasts the proxy's timeout", async () => {
    const {nodes, url, since} = paused;
    await waitUntil(
      'the timeout has passed',
      () => Date.now() > since + 1000 * (READ_TIMEOUT_SECONDS + 1),
    );
    assert.ok(nodes.ordered(url));
    await nodes.request('POST', `${url}/resume`);
    await nodes.request('DELETE', url);
  });
});
