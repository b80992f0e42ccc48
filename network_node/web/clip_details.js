// Fetches and remembers what a node says of clips, and their text tracks.

/** @import {Nodes} from './nodes.js' */

/**
 * @typedef {object} Track A sound or subtitle track.
 * @property {string} id
 * @property {string} language
 * @property {string} title
 * @property {boolean} [forced]
 *
 * @typedef {{title: string, at: number}} Chapter
 *
 * @typedef {object} Details Part of the answer to GET /v1/clips/NAME.
 * @property {{height: number}[]} renditions
 * @property {Track[]} audio_tracks
 * @property {Track[]} subtitles
 * @property {Chapter[]} chapters
 * @property {boolean} has_thumbnails
 *
 * @typedef {object} TextCue
 * @property {number} from
 * @property {number} until
 * @property {string} text As WebVTT spells it, with `<` and `&` escaped.
 *
 * @typedef {{clip: string, version?: string}} ClipVersion
 */

const MOST_KEPT = 48;
const MOST_VERSIONS = 1000;
const RETRY_AFTER_MS = 3000;
// The files are read in spare disk time.
const FILE_TIMEOUT_MS = 30000;

/** @type {Details} */
export const NO_DETAILS = {
  renditions: [],
  audio_tracks: [],
  subtitles: [],
  chapters: [],
  has_thumbnails: false,
};

/**
 * @param {string} text WebVTT as a node writes it.
 * @return {TextCue[]}
 */
function parseCues(text) {
  const seconds = (/** @type {string} */ time) =>
    time.split(':').reduce((sum, part) => sum * 60 + Number(part), 0);
  return text.split('\n\n').flatMap((block) => {
    const cue = block.match(/^([\d:.]+) --> ([\d:.]+)\n([^]*?)\n?$/);
    if (!cue) return [];
    return {from: seconds(cue[1]), until: seconds(cue[2]), text: cue[3]};
  });
}

/**
 * The methods return what is known, and start to fetch what is not. The event
 * `load` says that more is known.
 */
export class ClipDetails extends EventTarget {
  #nodes;
  /** @type {Map<string, unknown>} Least recently used first. */
  #known = new Map();
  /** @type {Map<string, string>} The version in which each clip first played. */
  #firstVersions = new Map();

  /** @param {Nodes} nodes */
  constructor(nodes) {
    super();
    this.#nodes = nodes;
  }

  /**
   * @param {ClipVersion} of
   * @return {Details | undefined}
   */
  get(of) {
    return this.#recall(of, '', async () => ({
      ...NO_DETAILS,
      ...(await this.#nodes.get(`/v1/clips/${encodeURIComponent(of.clip)}`)),
    }));
  }

  /**
   * @param {ClipVersion} of
   * @param {string} file A WebVTT file's path within the clip's folder.
   * @return {TextCue[] | undefined}
   */
  cues(of, file) {
    return this.#recall(of, file, async () =>
      parseCues(await (await this.fetchFile(of.clip, file)).text()),
    );
  }

  /**
   * @param {string} clip
   * @param {string} file
   */
  fetchFile(clip, file) {
    const folder = `${this.#nodes.current}/clips/${encodeURIComponent(clip)}`;
    return this.#nodes.fetch(`${folder}/${file}`, {
      signal: AbortSignal.timeout(FILE_TIMEOUT_MS),
    });
  }

  /**
   * @template T
   * @param {ClipVersion} of
   * @param {string} file
   * @param {() => Promise<T>} load
   * @return {T | undefined}
   */
  #recall({clip, version}, file, load) {
    const known = this.#known;
    const key = JSON.stringify([clip, this.#laterVersion(clip, version), file]);
    const value = /** @type {T | undefined} */ (known.get(key));
    if (!known.delete(key)) {
      load().then(
        (loaded) => {
          if (known.has(key)) known.set(key, loaded);
          this.dispatchEvent(new Event('load'));
        },
        () => setTimeout(() => known.delete(key), RETRY_AFTER_MS),
      );
    }
    known.set(key, value);
    const [oldest] = known.keys();
    if (known.size > MOST_KEPT) known.delete(oldest);
    return value;
  }

  /**
   * What was fetched for a clip before it played belongs to its first version.
   * @param {string} clip
   * @param {string} [version]
   * @return {?string} The version, unless it is that one or is not known.
   */
  #laterVersion(clip, version) {
    const versions = this.#firstVersions;
    if (version && !versions.has(clip)) {
      if (versions.size >= MOST_VERSIONS) {
        versions.clear();
        this.#known.clear();
      }
      versions.set(clip, version);
    }
    return version && version !== versions.get(clip) ? version : null;
  }
}
