// Drives a video element's play and seeks, and says what it shows.

/**
 * @typedef {object} Listener
 * @property {(mediaTime: number, displayTime: number) => void} onFrame Also
 *     called after a seek, if the browser will report no frame for it.
 * @property {() => void} onBlocked The browser will not play before a click.
 */

// A video that is out of sight may never report its first frame.
const LONGEST_HOLD_MS = 150;

/**
 * Before the first click, browsers allow only silent play, if that.
 * @param {HTMLVideoElement} video
 * @param {() => void} onBlocked Called if it will not play even so.
 */
export function startVideo(video, onBlocked) {
  video.play().catch((/** @type {Error} */ error) => {
    if (error.name !== 'NotAllowedError') return;
    if (video.muted) return onBlocked();
    video.muted = true;
    startVideo(video, onBlocked);
  });
}

export class Screen {
  #video;
  #listener;
  /** @type {?number} The playback rate, while a seek holds it at 0. */
  #heldRate = null;
  #frameMayRepeat = false;

  /**
   * @param {HTMLVideoElement} video
   * @param {Listener} listener
   * @param {AbortSignal} signal Ends the calls to the listener.
   */
  constructor(video, listener, signal) {
    this.#video = video;
    this.#listener = listener;
    video.addEventListener('seeked', () => this.#onSeeked(), {signal});
    /** @type {VideoFrameRequestCallback} */
    const onFrame = (_, frame) => {
      if (signal.aborted) return;
      video.requestVideoFrameCallback(onFrame);
      listener.onFrame(frame.mediaTime, frame.expectedDisplayTime);
    };
    video.requestVideoFrameCallback?.(onFrame);
  }

  /** The picture's height in device pixels, or 0 if the page sets no limit. */
  get height() {
    const {clientWidth, clientHeight, videoWidth, videoHeight} = this.#video;
    // An element with no size of its own takes that of the video.
    if (videoHeight === 0 || clientHeight === videoHeight) return 0;
    const fitted = (clientWidth * videoHeight) / videoWidth;
    const height = Math.min(clientHeight, fitted) * devicePixelRatio;
    return Math.min(Math.round(height), 0xffff);
  }

  /**
   * @param {number} time
   * @param {object} options
   * @param {boolean} options.hold Stands still there until release(). A busy
   *     browser would otherwise play on before it had shown that frame.
   * @param {boolean} options.frameMayRepeat It may be the frame on screen.
   */
  seek(time, {hold, frameMayRepeat}) {
    if (hold) {
      this.#heldRate ??= this.#video.playbackRate;
      this.#video.playbackRate = 0;
    }
    this.#frameMayRepeat = frameMayRepeat;
    this.#video.currentTime = time;
  }

  release() {
    if (this.#heldRate === null) return;
    this.#video.playbackRate = this.#heldRate;
    this.#heldRate = null;
  }

  play() {
    startVideo(this.#video, this.#listener.onBlocked);
  }

  #onSeeked() {
    const video = this.#video;
    setTimeout(() => video.seeking || this.release(), LONGEST_HOLD_MS);
    const framesComing =
      video.videoWidth > 0 &&
      !document.hidden &&
      !(this.#frameMayRepeat && video.paused) &&
      'requestVideoFrameCallback' in video;
    if (!framesComing) {
      this.#listener.onFrame(video.currentTime, performance.now());
    }
  }
}
