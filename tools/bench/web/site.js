// A web site apart from the cluster, for the pages of tests and benchmarks.

import {once} from 'node:events';
import {readFile} from 'node:fs/promises';
import {createServer} from 'node:http';
import {text} from 'node:stream/consumers';

/** @import {AddressInfo} from 'node:net' */

const ROOT = new URL('../../../', import.meta.url);
const MODULE =
  /^\/(network_node\/web|tests\/browser|tools\/bench\/web)\/\w+\.js$/;

/**
 * Serves hls.js as `/hls.js`, and the project's modules by their paths. The same
 * path with `.html` is a page that runs the module. Any other is an empty page.
 * @param {(path: string, body: any) => void} [onPost] Gets the JSON that a page
 *     posts.
 * @return {Promise<string>} The site's origin.
 */
export async function startSite(onPost) {
  const site = createServer(async (request, response) => {
    const [path] = (request.url ?? '').split('?');
    try {
      if (request.method === 'POST') {
        onPost?.(path, JSON.parse(await text(request)));
        response.end();
      } else if (path === '/hls.js' || MODULE.test(path)) {
        const file =
          path === '/hls.js' ? '/node_modules/hls.js/dist/hls.min.js' : path;
        const script = await readFile(new URL(`.${file}`, ROOT));
        response.setHeader('Content-Type', 'text/javascript').end(script);
      } else {
        const module = path.replace(/\.html$/, '.js');
        const script = MODULE.test(module)
          ? `<script type="module" src="${module}"></script>`
          : '';
        response.setHeader('Content-Type', 'text/html');
        response.end(`<!doctype html><body>${script}`);
      }
    } catch (error) {
      response.writeHead(500).end(`${error}`);
    }
  });
  await once(site.listen(0, '127.0.0.1').unref(), 'listening');
  return `http://127.0.0.1:${/** @type {AddressInfo} */ (site.address()).port}`;
}
