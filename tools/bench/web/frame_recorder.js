// Notes, in a page, each frame of numbered video that reaches the screen. It
// imports nothing, and can also be loaded by Node.js for its constants.
//
// The top of a numbered picture is a row of black or white cells, lowest bit
// first: the frame's number, and then the clip's. A second row is the inverse of
// the first, which tells a numbered picture from any other.

export const FPS = 30;
export const CELLS = 20;
export const FRAME_BITS = 16;
/** The picture is this many times as high as a row of cells. */
export const ROWS_IN_PICTURE = 8;
const LEAST_CONTRAST = 64;

/**
 * @typedef {object} ShownFrame
 * @property {number} clip -1 if the picture is not a numbered one.
 * @property {number} frame
 * @property {number} height
 * @property {number} shownAt On the clock of `performance.now()`.
 * @property {number} missed How many frames the browser showed just before this
 *     one without telling the page, as it does when the page is busy.
 */

/**
 * @param {number} frame
 * @return {number} A time in seconds that is safely within that frame.
 */
export function timeOfFrame(frame) {
  return (frame + 0.25) / FPS;
}

/** @param {number[][]} rows The brightness of each cell. */
function decode([upper, lower]) {
  let number = 0;
  for (let cell = 0; cell < CELLS; ++cell) {
    const contrast = upper[cell] - lower[cell];
    if (Math.abs(contrast) < LEAST_CONTRAST) return {clip: -1, frame: -1};
    if (contrast > 0) number |= 1 << cell;
  }
  return {clip: number >> FRAME_BITS, frame: number % 2 ** FRAME_BITS};
}

/**
 * @param {ArrayLike<number>} line The values along one line of pixels.
 * @param {number} width
 * @param {number} valuesPerPixel
 */
function sampleCells(line, width, valuesPerPixel) {
  return Array.from(
    {length: CELLS},
    (_, cell) =>
      line[valuesPerPixel * Math.floor(((cell + 0.5) * width) / CELLS)],
  );
}

/**
 * Copies two lines of luma, which spares converting the picture to RGB.
 * @param {VideoFrame} picture
 */
function readLuma(picture) {
  const {x, y, width, height} = /** @type {DOMRectReadOnly} */ (
    picture.visibleRect
  );
  return Promise.all(
    [0.5, 1.5].map(async (row) => {
      const top = y + 2 * Math.round((row * height) / ROWS_IN_PICTURE / 2);
      const rect = {x, y: top, width, height: 2};
      const bytes = new Uint8Array(picture.allocationSize({rect}));
      await picture.copyTo(bytes, {rect});
      return sampleCells(bytes, width, 1);
    }),
  );
}

/** @type {CanvasRenderingContext2D | undefined} */
let pen;

/** @param {HTMLVideoElement} video */
function readCanvas(video) {
  const width = 4 * CELLS;
  const rowHeight = 4;
  pen ??= /** @type {CanvasRenderingContext2D} */ (
    document
      .createElement('canvas')
      .getContext('2d', {willReadFrequently: true})
  );
  pen.clearRect(0, 0, width, 2 * rowHeight);
  pen.drawImage(video, 0, 0, width, rowHeight * ROWS_IN_PICTURE);
  const drawn = pen;
  return [0.5, 1.5].map((row) =>
    sampleCells(
      drawn.getImageData(0, row * rowHeight, width, 1).data,
      width,
      4,
    ),
  );
}

/**
 * @param {HTMLVideoElement} video
 * @return {Promise<{clip: number, frame: number}>} What it shows at this call.
 */
export async function readFrame(video) {
  let picture;
  try {
    picture = new VideoFrame(video);
  } catch {
    // The browser has no WebCodecs, or the element is between two sources.
    return decode(readCanvas(video));
  }
  try {
    const planar = picture.format === 'I420' || picture.format === 'NV12';
    return decode(planar ? await readLuma(picture) : readCanvas(video));
  } finally {
    picture.close();
  }
}

/**
 * @param {HTMLVideoElement} video
 * @return {ShownFrame[]} It grows, in order, for as long as the element plays.
 */
export function recordFrames(video) {
  /** @type {ShownFrame[]} */
  const frames = [];
  /** @type {Promise<unknown>} */
  let noted = Promise.resolve();
  let presented = 0;
  /** @type {VideoFrameRequestCallback} */
  const onFrame = (_, {height, expectedDisplayTime, presentedFrames}) => {
    video.requestVideoFrameCallback(onFrame);
    const missed = Math.max(0, presentedFrames - presented - 1);
    presented = presentedFrames;
    noted = Promise.all([readFrame(video), noted]).then(([numbers]) =>
      frames.push({...numbers, height, shownAt: expectedDisplayTime, missed}),
    );
  };
  video.requestVideoFrameCallback(onFrame);
  return frames;
}
