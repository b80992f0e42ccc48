// Holds one clip's sheets of seek pictures, and draws the picture for a time.

/** @import {ClipDetails, ClipVersion, TextCue} from './clip_details.js' */

const RETRY_AFTER_MS = 3000;

/** @param {TextCue} cue Its text is like "sheet.jpg#xywh=0,0,160,90". */
function placeOf({text}) {
  const [url, area = ''] = text.replaceAll('&amp;', '&').split('#xywh=');
  // Its signed link may have expired, and the request gets the current ones.
  const file = url.replace(/&link=[^&]*/g, '');
  const [x, y, width, height] = area.split(',').map(Number);
  return {file, x, y, width, height};
}

export class Thumbnails {
  #onLoad;
  /** @type {TextCue[] | undefined} */
  #cues;
  /** @type {Map<string, ?ImageBitmap>} By file. Null while one is fetched. */
  #sheets = new Map();

  /** @param {() => void} onLoad Called when another sheet has arrived. */
  constructor(onLoad) {
    this.#onLoad = onLoad;
  }

  /**
   * Fetches whatever is missing of a clip's pictures, and drops any others.
   * @param {?ClipVersion} clip
   * @param {ClipDetails} details
   */
  load(clip, details) {
    const cues = clip ? details.cues(clip, 'thumbnails.vtt') : undefined;
    if (cues !== this.#cues) {
      for (const sheet of this.#sheets.values()) sheet?.close();
      this.#sheets = new Map();
      this.#cues = cues;
    }
    if (!clip || !cues) return;
    const sheets = this.#sheets;
    for (const file of new Set(cues.map((cue) => placeOf(cue).file))) {
      if (sheets.has(file)) continue;
      sheets.set(file, null);
      details
        .fetchFile(clip.clip, file)
        .then(async (response) => {
          sheets.set(file, await createImageBitmap(await response.blob()));
          this.#onLoad();
        })
        .catch(() => setTimeout(() => sheets.delete(file), RETRY_AFTER_MS));
    }
  }

  /**
   * @param {number} at
   * @param {HTMLCanvasElement} canvas
   * @return {boolean} False if there is no picture for that time yet.
   */
  draw(at, canvas) {
    const cue = this.#cues?.findLast(({from}) => from <= at);
    if (!cue) return false;
    const {file, x, y, width, height} = placeOf(cue);
    const sheet = this.#sheets.get(file);
    if (!sheet) return false;
    canvas.width = width;
    canvas.height = height;
    canvas.getContext('2d')?.drawImage(sheet, -x, -y);
    return true;
  }
}
