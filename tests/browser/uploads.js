import assert from 'node:assert/strict';
import {readFile} from 'node:fs/promises';
import {createRequire} from 'node:module';
import {before, describe, it} from 'node:test';
import {LocalCluster} from '../../tools/bench/web/local_cluster.js';
import {cluster, openPage, site} from './fixture.js';
import {startCaddy, startNginx} from './proxy_servers.js';

/** @import {Page} from 'playwright-core' */

const PACKAGED = {timeout: 120000};

/**
 * Signs in without the mouse.
 * @param {Page} page
 * @param {string} token
 */
async function signIn(page, token) {
  const input = page.getByLabel('Upload token');
  const summary = page.getByText('Add or remove clips');
  await summary.waitFor();
  if (!(await input.isVisible())) await summary.press('Enter');
  await input.fill(token);
  await Promise.all([page.waitForEvent('load'), input.press('Enter')]);
}

/**
 * @param {Page} page
 * @param {string} name
 * @param {Buffer} buffer
 */
async function pick(page, name, buffer) {
  const [chooser] = await Promise.all([
    page.waitForEvent('filechooser'),
    page.getByRole('button', {name: 'Choose files'}).press('Enter'),
  ]);
  await chooser.setFiles({name, mimeType: 'video/mp4', buffer});
}

/**
 * @param {Page} page
 * @param {string|RegExp} text
 */
function rowWith(page, text) {
  return page.locator('#uploads > li', {hasText: text});
}

/** @param {string} name */
async function isStored(name) {
  const url = `${cluster.url}/v1/clips/${encodeURIComponent(name)}`;
  return (await fetch(url)).ok;
}

describe('uploads', () => {
  let token = '';
  /** @type {Buffer} */
  let video;

  before(async () => {
    token = (await cluster.segue('token', '--upload')).trim();
    // No browser plays this codec, so packaging converts it and says so.
    video = await readFile(
      await cluster.makeMedia(
        'upload.avi',
        '-f lavfi -i testsrc=s=160x90:d=2 -c:v mpeg4',
      ),
    );
  });

  it('adds a file and removes its clip, by keyboard', async (test) => {
    const name = '<b>new & é?#';
    const page = await openPage(test, cluster.url);
    await page.locator('.card').first().waitFor();
    assert.equal(await page.getByRole('button', {name: /^Remove/}).count(), 0);
    await signIn(page, 'letmein');
    await page.getByText(/Refused: .*segue token --upload/).waitFor();
    await signIn(page, token);

    await pick(page, `${name}.avi`, video);
    await page
      .getByRole('progressbar', {name: `Progress of ${name}`})
      .waitFor();
    await rowWith(page, 'Added').waitFor(PACKAGED);
    assert.match(await page.locator('#uploads ul').innerText(), /mpeg4/i);
    await page.locator('.card', {hasText: name}).waitFor();

    const axe = createRequire(import.meta.url).resolve('axe-core/axe.min.js');
    await page.evaluate(await readFile(axe, 'utf8'));
    assert.deepEqual(
      await page.evaluate(`axe.run('.library').then((r) => r.violations)`),
      [],
    );

    // Each question is dismissed, unless a listener accepts it.
    await pick(page, `${name}.mp4`, video);
    await rowWith(page, 'Not sent').waitFor();
    const remove = page.getByRole('button', {name: `Remove ${name}`});
    await remove.press('Enter');
    assert.ok(await isStored(name));
    page.once('dialog', (dialog) => dialog.accept());
    await remove.press('Enter');
    await page.getByRole('status').getByText(`${name}: Removed`).waitFor();
    assert.equal(await page.locator('.card', {hasText: name}).count(), 0);
    assert.ok(!(await isStored(name)));

    await page.getByRole('button', {name: 'Sign out'}).press('Enter');
    await page.getByText('Add or remove clips').waitFor();
  });

  it('says why a dropped file is refused, and cancels another', async (test) => {
    const page = await openPage(test, cluster.url);
    await signIn(page, token);
    await page.getByRole('button', {name: 'Choose files'}).waitFor();
    // This request is never answered.
    await page.route('**/v1/clips/endless', (route) =>
      route.request().method() === 'PUT' ? undefined : route.continue(),
    );
    const dataTransfer = await page.evaluateHandle(() => {
      const transfer = new DataTransfer();
      transfer.items.add(new File(['some text'], 'endless.mp4'));
      transfer.items.add(new File(['some text'], 'letter.mp4'));
      return transfer;
    });
    const sending = page.waitForRequest((sent) => sent.method() === 'PUT');
    await page.dispatchEvent('#cards', 'drop', {dataTransfer});
    await sending;
    await page.getByRole('button', {name: 'Cancel endless'}).press('Enter');
    await rowWith(page, /endless.*Cancelled/).waitFor();
    await rowWith(page, /letter.*Failed: \S+ \S+/).waitFor(PACKAGED);
    assert.ok(!(await isStored('letter')));
  });

  it('lets another site that is allowed use tus', async (test) => {
    const page = await openPage(test, site);
    const offset = await page.evaluate(
      async ([url, token]) => {
        const tus = {
          Authorization: `Bearer ${token}`,
          'Tus-Resumable': '1.0.0',
        };
        const created = await fetch(url, {
          method: 'POST',
          headers: {
            ...tus,
            'Upload-Length': '10',
            'Upload-Metadata': `name ${btoa('partial')}`,
          },
        });
        const upload = new URL(`${created.headers.get('Location')}`, url);
        await fetch(upload, {
          method: 'PATCH',
          headers: {
            ...tus,
            'Upload-Offset': '0',
            'Content-Type': 'application/offset+octet-stream',
          },
          body: 'four',
        });
        const {headers} = await fetch(upload, {method: 'HEAD', headers: tus});
        await fetch(upload, {method: 'DELETE', headers: tus});
        return headers.get('Upload-Offset');
      },
      [`${cluster.url}/v1/uploads`, token],
    );
    assert.equal(offset, '4');
  });

  for (const [name, start] of Object.entries({
    nginx: startNginx,
    Caddy: startCaddy,
  })) {
    it(`passes a large file through ${name}`, async (test) => {
      const proxy = await start(cluster.description.http, true);
      test.after(() => proxy.stop());
      const headers = {Authorization: `Bearer ${token}`};
      const sent = await fetch(`${proxy.url}/v1/clips/zeros`, {
        method: 'PUT',
        headers,
        body: Buffer.alloc(20 << 20),
      });
      assert.equal(sent.status, 202);
      const job = new URL(`${sent.headers.get('Location')}`, sent.url);
      assert.match(job.pathname, /^\/video\/v1\/jobs\//);
      assert.equal((await fetch(job, {headers})).status, 200);
    });
  }

  it('holds both tokens where links must be signed', async (test) => {
    const secured = await LocalCluster.start(
      '--secure --signed-links --disk-model none --nodes 1 --disks-per-node 2 --packaging-priority normal',
    );
    const page = await openPage(test, secured.url, {ignoreHTTPSErrors: true});
    await signIn(
      page,
      await secured.segue('token', '--upload').then((t) => t.trim()),
    );
    await page.getByText('Only an operator can list the library').waitFor();
    await page.getByLabel('Paste a token').fill(await secured.segue('token'));
    await page.getByRole('button', {name: 'Sign in'}).click();
    await page.getByText('Healthy').waitFor();
    await pick(page, 'private.avi', video);
    await rowWith(page, 'Added').waitFor(PACKAGED);
    await page.locator('#cards img[src^="blob:"]').waitFor();
  });
});
