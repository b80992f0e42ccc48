// Resumable uploads, with the client that tus itself publishes.

import assert from 'node:assert/strict';
import {readFileSync, statSync} from 'node:fs';
import {describe, it} from 'node:test';
import {LocalCluster} from '../../tools/bench/web/local_cluster.js';
import {uploadInTwoParts} from '../../tools/bench/web/tus_upload.js';

describe('tus-js-client', () => {
  it('resumes an upload that was cut off', async () => {
    const cluster = await LocalCluster.start(
      '--disk-model none --nodes 1 --disks-per-node 2 --network-nodes 1 ' +
        '--packaging-priority normal',
    );
    // Half of it must be far more than the sockets' buffers hold.
    await cluster.makeMedia(
      'noise.mp4',
      `-f lavfi -i testsrc2=s=320x180:d=1,noise=alls=60:allf=t -c:v libx264
       -preset ultrafast -qp 4 -pix_fmt yuv420p`,
    );
    const path = await cluster.makeMedia(
      'talk.mp4',
      '-stream_loop 39 -i noise.mp4 -c copy',
    );
    const token = (await cluster.segue('token', '--upload')).trim();

    const {job, resumedAt} = await uploadInTwoParts(cluster.url, token, path);

    assert.equal(job.error, null);
    assert.ok(resumedAt > 0 && resumedAt < statSync(path).size, `${resumedAt}`);
    const stored = path.replace(/talk\.mp4$/, 'stored.mp4');
    await cluster.segue('get', 'talk', '-o', stored);
    /** @param {string} file */
    const sumOfFrames = async (file) =>
      readFileSync(
        await cluster.makeMedia('sum', `-y -i ${file} -c copy -f md5`),
        'utf8',
      );
    assert.equal(await sumOfFrames(stored), await sumOfFrames(path));
  });
});
