// Real nginx and Caddy on loopback, with the configurations that Segue ships.

import assert from 'node:assert/strict';
import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {
  existsSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import {createServer} from 'node:net';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {waitUntil} from '../../tools/bench/web/local_cluster.js';

/** @import {AddressInfo} from 'node:net' */

/**
 * @typedef {object} Proxy
 * @property {string} url The cluster's base URL, with the prefix.
 * @property {() => void} stop
 */

// Debian installs nginx in /usr/sbin, which is not on an ordinary user's PATH.
const NGINX = existsSync('/usr/sbin/nginx') ? '/usr/sbin/nginx' : 'nginx';

/** Neither server can be asked to pick a free port itself. */
export async function freeAddress() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const {port} = /** @type {AddressInfo} */ (server.address());
  await once(server.close(), 'close');
  return `127.0.0.1:${port}`;
}

/**
 * @param {string} file In packaging/proxy/.
 * @param {string[]} nodes The URLs of two network nodes.
 * @param {[string, string][]} changes
 */
function shipped(file, nodes, changes) {
  let text = readFileSync(
    new URL(`../../packaging/proxy/${file}`, import.meta.url),
    'utf8',
  ).replace(/127\.0\.0\.1:808(\d)/g, (_, i) => new URL(nodes[i]).host);
  for (const [from, to] of changes) {
    assert.ok(text.includes(from), `${file} has no "${from}"`);
    text = text.replace(from, () => to);
  }
  return text;
}

/**
 * @param {string} address
 * @param {string} configuration It is written to the file `config`.
 * @param {(folder: string) => string[]} command
 * @return {Promise<Proxy>}
 */
async function run(address, configuration, command) {
  const folder = mkdtempSync(join(tmpdir(), 'segue-proxy-'));
  writeFileSync(join(folder, 'config'), configuration);
  const [program, ...words] = command(folder);
  const child = spawn(program, words, {
    cwd: folder,
    env: {PATH: process.env.PATH, HOME: folder},
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  const stop = () => {
    process.off('exit', stop);
    child.kill('SIGKILL');
    rmSync(folder, {recursive: true, force: true});
  };
  process.on('exit', stop);
  const url = `http://${address}/video`;
  await waitUntil(`${program} listens`, () => {
    assert.equal(child.exitCode, null, log);
    return fetch(`${url}/healthz`).catch(() => false);
  });
  return {url, stop};
}

/** @param {(address: string) => string} site What nginx would include. */
async function runNginx(site) {
  const address = await freeAddress();
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path temp;`)
    .join(' ');
  return run(
    address,
    `daemon off; master_process off; pid nginx.pid; events {}
     http { access_log off; ${folders}\n${site(address)} }`,
    (folder) => [NGINX, '-p', folder, '-c', 'config', '-e', 'stderr'],
  );
}

/**
 * @param {string[]} nodes
 * @param {boolean} webSocket
 */
export function startNginx(nodes, webSocket) {
  const upgrade = 'proxy_set_header Upgrade $http_upgrade;';
  return runNginx((address) =>
    shipped('nginx.conf', nodes, [
      ['listen 80;', `listen ${address};`],
      [upgrade, webSocket ? upgrade : ''],
    ]),
  );
}

/**
 * nginx as it comes: it speaks HTTP/1.0 to the node, hides the host and passes
 * no WebSocket.
 * @param {string} node
 * @param {string} directives
 */
export function startBareNginx(node, directives = '') {
  return runNginx(
    (address) => `server { listen ${address};
        location /video/ { proxy_pass ${node}/; ${directives} } }`,
  );
}

/**
 * @param {string[]} nodes
 * @param {boolean} webSocket
 */
export async function startCaddy(nodes, webSocket) {
  const address = await freeAddress();
  const policy = 'lb_policy round_robin';
  const site = shipped('Caddyfile', nodes, [
    ['video.example.com {', `http://${address} {\nbind 127.0.0.1`],
    [policy, webSocket ? policy : `${policy}\nheader_up -Upgrade`],
  ]);
  return run(address, `{\nadmin off\nauto_https off\n}\n${site}`, () =>
    'caddy run --adapter caddyfile --config config'.split(' '),
  );
}
