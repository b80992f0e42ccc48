// Uploads a file with tus's own client, which is cut off halfway and resumed.

import {createReadStream, statSync} from 'node:fs';
import {basename} from 'node:path';
import {setTimeout as sleep} from 'node:timers/promises';
import {Upload} from 'tus-js-client';

/**
 * @typedef {object} Job
 * @property {string} state
 * @property {number} received_bytes
 * @property {?string} error
 */

/**
 * @param {string} server
 * @param {string} token
 * @param {string} path
 * @param {(job: Job) => void} [onJob] Gets the job once the file has been sent,
 *     whenever it is polled.
 * @return {Promise<{job: Job, resumedAt: number}>} The job at its end, and the
 *     offset that the second client was told.
 */
export async function uploadInTwoParts(server, token, path, onJob) {
  const bytes = statSync(path).size;
  const headers = {Authorization: `Bearer ${token}`};
  const options = {
    headers,
    metadata: {filename: basename(path)},
    // A retry would hide a failure of the server.
    retryDelays: null,
  };

  /** @type {string} */
  const url = await new Promise((resolve, onError) => {
    const upload = new Upload(createReadStream(path), {
      ...options,
      endpoint: `${server}/v1/uploads`,
      onError,
      onProgress(sent) {
        if (sent >= bytes / 2)
          upload.abort().then(() => resolve(upload.url ?? ''), onError);
      },
    });
    upload.start();
  });

  let resumedAt = NaN;
  await new Promise((onSuccess, onError) => {
    new Upload(createReadStream(path), {
      ...options,
      uploadUrl: url,
      onError,
      onSuccess,
      onAfterResponse(request, response) {
        if (request.getMethod() === 'HEAD')
          resumedAt = Number(response.getHeader('Upload-Offset'));
      },
    }).start();
  });

  for (; ; await sleep(200)) {
    const reply = await fetch(url.replace('/uploads/', '/jobs/'), {headers});
    if (!reply.ok) throw new Error(await reply.text());
    /** @type {Job} */
    const job = await reply.json();
    onJob?.(job);
    if (job.state === 'done' || job.state === 'failed') return {job, resumedAt};
  }
}
