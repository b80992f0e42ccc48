// The OpenAPI description, against the answers of a secured cluster. It needs
// no browser.

import assert from 'node:assert/strict';
import {once} from 'node:events';
import {readFileSync, writeFileSync} from 'node:fs';
import {get} from 'node:https';
import {join} from 'node:path';
import {json} from 'node:stream/consumers';
import {before, describe, it} from 'node:test';
import {Validator} from '@seriousme/openapi-schema-validator';
import {LocalCluster} from '../../tools/bench/web/local_cluster.js';
import {OpenApiClient} from './openapi_client.js';

const SUBTITLES = '1\n00:00:00,500 --> 00:00:02,000\nHallo\n';
const CHAPTERS =
  ';FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\nEND=20\ntitle=Dawn\n';
const STORY = `
variables: {coins: 0, mood: calm, has_key: false}
scenes:
  gate:
    clip: a/film
    choices:
      - label: Dig
        to: gate
        set: {has_key: true}
        add: {coins: 1}
        until: 15
        area: {x: 10%, y: 10%, width: 30%, height: 30%}
      - {label: Pay, to: end, if: coins >= 1, from: 1}
    default:
      - {to: end, if: has_key}
      - {to: gate}
  end: {clip: a/film, until: 2}
`;
const FILM = {name: 'a/film'};
const TALE = {name: 'tale'};
const TUS = {'Tus-Resumable': '1.0.0'};
// Values that are well formed, for whichever parameters an operation requires.
const UNKNOWN = {
  ...TUS,
  name: 'unknown',
  id: 'unknown',
  file: 'unknown.js',
  track: 'de',
  clip: ['unknown'],
  subtitles: 'de',
  piece: 'unknown',
  'Upload-Offset': 0,
};

describe('the OpenAPI description', () => {
  /** @type {LocalCluster} */
  let cluster;
  /** @type {Buffer} */
  let ca;
  /** @type {Buffer} */
  let film;
  /** @type {OpenApiClient} */
  let api;
  /** @type {Record<string, string>} */
  const tokens = {};

  /**
   * @param {Record<string, string>} headers
   * @return {Promise<any>}
   */
  async function fetchDescription(headers = {}) {
    const sent = get(`${cluster.url}/v1/openapi.json`, {ca, headers});
    return json((await once(sent, 'response'))[0]);
  }

  /**
   * @param {any} operation
   * @return {Record<string, unknown>} Those of UNKNOWN that it requires.
   */
  function unknownFor({parameters = []}) {
    return Object.fromEntries(
      Object.entries(UNKNOWN).filter(([name]) =>
        parameters.some(
          (/** @type {any} */ one) => one.required && one.name === name,
        ),
      ),
    );
  }

  before(async () => {
    cluster = await LocalCluster.start(
      '--secure --signed-links --disk-model none --nodes 1 --disks-per-node 2 ' +
        '--packaging-priority normal',
    );
    ca = readFileSync(join(cluster.dir, 'credentials/operator/ca.pem'));
    for (const kind of ['operator', 'monitor', 'upload']) {
      const flags = kind === 'operator' ? [] : [`--${kind}`];
      tokens[`${kind}Token`] = (await cluster.segue('token', ...flags)).trim();
    }
    writeFileSync(join(cluster.dir, '../de.srt'), SUBTITLES);
    writeFileSync(join(cluster.dir, '../chapters.txt'), CHAPTERS);
    const path = await cluster.makeMedia(
      'film.mkv',
      `-f lavfi -i testsrc2=s=160x90:r=10:d=20 -f lavfi -i sine=r=16000:d=20
         -i de.srt -i chapters.txt -map 0 -map 1 -map 1 -map 2 -map_chapters 3
         -c:v libx264 -preset ultrafast -pix_fmt yuv420p -g 10 -c:a aac
         -metadata:s:a:0 language=eng -metadata:s:a:1 language=ger
         -metadata:s:s:0 language=ger`,
    );
    film = readFileSync(path);
    await cluster.segue('put', path, '--name', FILM.name);
    const validator = new Validator();
    const {valid, errors} = await validator.validate(await fetchDescription());
    assert.ok(valid, JSON.stringify(errors));
    assert.equal(validator.version, '3.1');
    const {url} = cluster;
    api = new OpenApiClient(validator.resolveRefs(), {url, ca, tokens});
  });

  it('names the path under which a proxy serves the node', async () => {
    assert.deepEqual((await fetchDescription()).servers, [{url: '/'}]);
    const behind = await fetchDescription({'X-Forwarded-Prefix': '/video/'});
    assert.deepEqual(behind.servers, [{url: '/video'}]);
  });

  it('covers uploads and their jobs', async () => {
    const options = {replace: true, salvage: false, common_encoding: false};
    const {body: job} = await api.expect('putClip', 202, {
      with: {name: 'copy', ...options, renditions: 'none'},
      body: film,
    });
    await api.expect('getJob', 200, {with: {id: job.id}});
    assert.equal((await api.expect('listJobs', 200)).body.jobs.length, 1);
    await api.expect('removeJob', 204, {with: {id: job.id}});
    await api.expect('listJobs', 200);
    for (const [status, option] of /** @type {const} */ ([
      [409, {replace: false}],
      [412, {'If-None-Match': '*'}],
      [400, {audio_track: 0}],
    ])) {
      await api.expect('putClip', status, {
        with: {...FILM, ...option},
        body: 'refused',
      });
    }

    await api.expect('putStory', 400, {with: TALE, body: 'scenes: 3'});
    await api.expect('putStory', 201, {with: TALE, body: STORY});
    await api.expect('putStory', 200, {with: TALE, body: STORY});
  });

  it('covers tus', async () => {
    await api.expect('describeTus', 204);
    const creation = {
      ...TUS,
      'Upload-Length': film.length,
      'Upload-Metadata': `name ${btoa('copy')}`,
    };
    await api.expect('createUpload', 412, {
      with: {...creation, 'Tus-Resumable': '0.2.2'},
    });
    await api.expect('createUpload', 413, {
      with: {...creation, 'Upload-Length': 2 ** 52},
    });
    const {id} = (await api.expect('createUpload', 201, {with: creation})).body;
    const upload = {...TUS, id};
    const from = (/** @type {number} */ offset) => ({
      with: {...upload, 'Upload-Offset': offset},
      body: film.subarray(offset, offset + 1000),
    });
    await api.expect('appendToUpload', 204, from(0));
    await api.expect('appendToUpload', 409, from(0));
    await api.expect('appendToUpload', 415, {
      ...from(1000),
      headers: {'Content-Type': 'text/plain'},
    });
    const {headers} = await api.expect('getUploadOffset', 200, {with: upload});
    assert.equal(headers['upload-offset'], '1000');
    const subtitles = {with: {id, track: 'de'}};
    await api.expect('addSubtitlesToUpload', 400, {
      ...subtitles,
      body: 'Hallo',
    });
    await api.expect('addSubtitlesToUpload', 200, {
      ...subtitles,
      body: '1\n00:00:00,000 --> 00:00:01,000\nHallo\n',
    });
    await api.expect('cancelUpload', 204, {with: upload});
  });

  it('covers the library, the cluster and the page', async () => {
    const {body: clip} = await api.expect('getClip', 200, {with: FILM});
    assert.deepEqual(
      [clip.audio_tracks.length, clip.subtitles.length, clip.chapters.length],
      [2, 1, 1],
    );
    await api.expect('getStory', 200, {with: TALE});
    for (const id of ['listClips', 'listStories']) {
      await api.expect(id, 200, {with: {page: ''}});
      await api.expect(id, 400, {with: {page: '\n'}});
    }
    const step = {cause: 'choice', from: 'gate', choice: 1, scene: 'end'};
    await api.expect('reportStoryStep', 204, {with: TALE, body: step});
    await api.expect('getStoryStats', 200, {with: TALE});
    for (const id of ['listNodes', 'getStatus', 'getMetrics', 'getHealth'])
      await api.expect(id, 200);
    await api.expect('getStatus', 200, {token: tokens.monitorToken});
    await api.expect('getTable', 200, {with: {slots: 4}});
    await api.expect('getTable', 400, {with: {slots: 0}});
    for (const file of ['player.js', 'page.css', 'icon.svg'])
      await api.expect('getPageFile', 200, {with: {file}});
  });

  it('covers files, with their ranges and conditions', async () => {
    /** @type {Record<string, unknown>} */
    const known = {
      ...FILM,
      clip: [FILM.name, FILM.name],
      track: 'de',
      audio: 'de',
      subtitles: 'de',
      rendition: 0,
      sheet: 0,
      from: 1,
      until: 5,
      file: 'player.js',
    };
    for (const [id, {parameters = [], responses}] of api.operations) {
      if (!responses[206]) continue;
      const names = parameters.map((/** @type {any} */ {name}) => name);
      const given = Object.fromEntries(
        Object.entries(known).filter(([name]) => names.includes(name)),
      );
      const {etag} = (await api.expect(id, 200, {with: given})).headers;
      for (const [status, headers] of /** @type {const} */ ([
        [206, {Range: 'bytes=0-9'}],
        [304, {'If-None-Match': etag}],
        [412, {'If-Match': '"other"'}],
        [416, {Range: 'bytes=999999999-'}],
      ])) {
        await api.expect(id, status, {with: given, headers});
      }
      if (names.includes('v'))
        await api.expect(id, 410, {with: {...given, v: '1'}});
    }
    for (const [playlist, id, track] of /** @type {const} */ ([
      ['getStitchedMediaPlaylist', 'getPiece', {}],
      ['getStitchedSoundPlaylist', 'getPiece', {audio: 'de'}],
      ['getStitchedSubtitlePlaylist', 'getSubtitlePiece', {subtitles: 'de'}],
    ])) {
      const {body} = await api.expect(playlist, 200, {
        with: {clip: known.clip, ...track},
      });
      const query = [...body.matchAll(/^[^#].*piece\.\w+\?(.*)$/gm)].at(-1)[1];
      const given = Object.fromEntries(new URLSearchParams(query));
      await api.expect(id, 200, {with: {...FILM, ...given}});
      await api.expect(id, 400, {with: {...FILM, ...given, piece: 'x'}});
    }
  });

  it('covers streams', async () => {
    await api.expect('openStream', 404, {body: {clip: 'unknown'}});
    await api.expect('openStream', 410, {
      body: {clip: FILM.name, version: '1'},
    });
    await api.expect('openStream', 201, {
      body: {clip: FILM.name, at: 1, until: 9, exact: true, dwell: 30},
    });
    const {body: opened} = await api.expect('openStream', 201, {
      body: {story: 'tale', adaptive: true, events: true, keep_open: true},
    });
    const stream = {with: {id: opened.id}};
    const send = (
      /** @type {string} */ id,
      /** @type {number} */ status,
      /** @type {object} */ body,
    ) => api.expect(id, status, {...stream, body});
    const media = await api.expect('getStreamMedia', 200, stream);
    media.body.resume();
    await api.expect('getStreamMedia', 409, stream);
    await send('report', 204, {received: 0, buffered: 0, playing: false});
    await send('prefetch', 204, {scene: 'end', opening: 1});
    await send('jump', 200, {scene: 'gate', variables: {coins: 2}, tag: null});
    await send('jump', 200, {clip: FILM.name, audio: 'de', height: 90});
    await send('jump', 400, {clip: FILM.name, at: 9999});
    await send('jump', 410, {clip: FILM.name, version: '1'});
    await send('setSpeed', 200, {speed: 2, tag: 'fast'});
    await send('queue', 204, {clip: FILM.name});
    await api.expect('pause', 204, stream);
    await api.expect('resume', 204, stream);

    // A node's refusal of an unknown field lists the fields that it knows.
    for (const [id, {requestBody, path}] of api.operations) {
      const schema = requestBody?.content['application/json']?.schema;
      if (!schema) continue;
      const given = path.includes('{id}') ? stream : {};
      const {body} = await api.expect(id, 400, {
        ...(path.includes('{name}') ? {with: TALE} : given),
        body: {unknown: 1},
      });
      assert.deepEqual(
        Object.keys(schema.properties).sort(),
        body.error.split('this request has ')[1].split(', ').sort(),
        id,
      );
    }
    await api.expect('closeStream', 204, stream);
    media.close();
  });

  it('covers tunnels', async () => {
    const upgrade = {
      'Sec-WebSocket-Key': btoa('sixteen letters.'),
      'Sec-WebSocket-Version': '13',
    };
    await api.expect('openTunnel', 400, {headers: upgrade});
    const socket = await api.expect('openTunnel', 101, {
      headers: {...upgrade, Connection: 'Upgrade', Upgrade: 'websocket'},
    });
    socket.close();
    await api.expect('openTunnel', 403, {
      headers: {Origin: 'https://other.example'},
    });
    const tunnel = await api.expect('openTunnel', 200);
    // The first frame's payload, after nine bytes, is the tunnel's id.
    const id = `${(await once(tunnel.body, 'data'))[0].subarray(9)}`;
    await api.expect('sendToTunnel', 204, {with: {id}, body: '\n'});
    await api.expect('sendToTunnel', 400, {with: {id}, body: 'x\n'});
    tunnel.close();
  });

  it('covers refusals, and names and ids that are unknown', async () => {
    const link = (await cluster.segue('link', '--clip', 'other')).trim();
    for (const [id, operation] of api.operations) {
      const call = {with: unknownFor(operation)};
      const {security, responses, path} = operation;
      if (security.length > 0) {
        await api.expect(id, 401, {...call, token: ''});
        const monitors = security.some(
          (/** @type {any} */ way) => way.monitorToken,
        );
        const token = monitors ? link : tokens.monitorToken;
        await api.expect(id, 403, {...call, token});
      }
      if (!responses[404] || !/\{|stitch/.test(path)) continue;
      const body = {
        reportStoryStep: {cause: 'start', scene: 'gate'},
      }[id];
      await api.expect(id, 404, {...call, body});
    }
    await api.expect('removeStory', 204, {with: TALE});
    await api.expect('removeClip', 204, {with: FILM});
  });

  it('has seen every operation succeed and, where it can, fail', () => {
    const unseen = (/** @type {(status: number) => boolean} */ wanted) =>
      [...api.answered]
        .filter(([, statuses]) => ![...statuses].some(wanted))
        .map(([id]) => id);
    assert.deepEqual(
      unseen((status) => status < 300),
      [],
    );
    // These fail only while a process is stopping or stopped.
    assert.deepEqual(
      unseen((status) => status >= 400),
      ['describeTus', 'getHealth'],
    );
  });
});
