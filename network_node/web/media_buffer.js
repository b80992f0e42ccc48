// Feeds a video element through Media Source Extensions.

// What has played is kept for seeks back, and freed in steps.
const KEEP_BEHIND_SECONDS = 30;
const TRIM_STEP_SECONDS = 10;

/** @type {typeof MediaSource | undefined} iPhones have only the second. */
const Source = window.MediaSource ?? Reflect.get(window, 'ManagedMediaSource');

/**
 * @param {EventTarget} target
 * @param {string} type
 */
function next(target, type) {
  return new Promise((done) =>
    target.addEventListener(type, done, {once: true}),
  );
}

/** @param {string} mimeType */
function hasPicture(mimeType) {
  return mimeType.startsWith('video/');
}

/** Changes take effect in order, each when the one before has finished. */
export class MediaBuffer {
  #video;
  #onError;
  /** @type {?{source: MediaSource, buffer: SourceBuffer}} */
  #attached = null;
  /** The type that the buffer will have once all changes are made. */
  #mimeType = '';
  #changes = Promise.resolve();
  #closed = false;
  /** Ends the waits that playOut() has begun. */
  #cutShort = new AbortController();

  static supported = Source !== undefined;

  /**
   * Browsers differ in how they spell some codecs: Safari wants `Opus` and
   * `fLaC`, and Chromium lower case.
   * @param {string} mimeType
   * @return {string | undefined} A spelling that this browser can play.
   */
  static playableType(mimeType) {
    return [
      mimeType,
      mimeType.replace(/\bopus\b/i, 'Opus').replace(/\bflac\b/i, 'fLaC'),
      mimeType.replace(/\b(opus|flac)\b/i, (codec) => codec.toLowerCase()),
    ].find((type) => Source?.isTypeSupported(type));
  }

  /**
   * @param {HTMLVideoElement} video
   * @param {(error: unknown) => void} onError
   */
  constructor(video, onError) {
    this.#video = video;
    this.#onError = onError;
  }

  /** Where on the timeline the buffered media ends. */
  get end() {
    const {buffered} = this.#video;
    return buffered.length > 0 ? buffered.end(buffered.length - 1) : 0;
  }

  /**
   * @param {number} from
   * @param {number} to
   */
  holds(from, to) {
    const {buffered} = this.#video;
    for (let i = 0; i < buffered.length; ++i) {
      if (buffered.start(i) <= from && to <= buffered.end(i)) return true;
    }
    return false;
  }

  /**
   * Whether media of this type can follow on. A browser can change codecs in
   * mid-play, but cannot add or drop the picture.
   * @param {string} mimeType
   */
  canJoin(mimeType) {
    return (
      this.#mimeType !== '' &&
      hasPicture(mimeType) === hasPicture(this.#mimeType)
    );
  }

  /**
   * Must be called before each initialisation segment is appended.
   * @param {string} mimeType
   * @param {number} offset Added to the times in the media.
   */
  setFormat(mimeType, offset) {
    const joins = this.canJoin(mimeType);
    const changed = mimeType !== this.#mimeType;
    this.#mimeType = mimeType;
    if (!joins) this.whenReady(() => this.#attach(mimeType));
    this.#change(({buffer}) => {
      if (joins && changed) buffer.changeType(mimeType);
      if (buffer.timestampOffset !== offset) buffer.timestampOffset = offset;
    });
  }

  /** @param {Uint8Array<ArrayBuffer>} bytes */
  append(bytes) {
    this.#change(({buffer}) => buffer.appendBuffer(bytes));
  }

  /** Frees what played a while ago. */
  trim() {
    this.#change(({buffer}) => {
      const keepFrom = this.#video.currentTime - KEEP_BEHIND_SECONDS;
      const {buffered} = buffer;
      if (
        buffered.length > 0 &&
        buffered.start(0) < keepFrom - TRIM_STEP_SECONDS
      ) {
        buffer.remove(0, keepFrom);
      }
    });
  }

  /** @param {number} time Drops the media from here on. */
  removeFrom(time) {
    this.#change(({buffer}) => {
      if (time < this.end) buffer.remove(time, Infinity);
    });
  }

  /** Lets the last frames play. More may still be appended afterwards. */
  finish() {
    this.#change(({source}) => {
      if (source.readyState === 'open') source.endOfStream();
    });
  }

  /** Holds back later changes until the buffer has played, or cutShort(). */
  playOut() {
    const {signal} = this.#cutShort;
    this.finish();
    this.whenReady(async () => {
      if (signal.aborted || this.#video.ended || this.end === 0) return;
      await Promise.race([next(this.#video, 'ended'), next(signal, 'abort')]);
    });
  }

  cutShort() {
    this.#cutShort.abort();
    this.#cutShort = new AbortController();
  }

  /** @param {() => unknown} step Runs after the changes asked for so far. */
  whenReady(step) {
    this.#changes = this.#changes.then(async () => {
      try {
        if (!this.#closed) await step();
      } catch (error) {
        if (!this.#closed) this.#onError(error);
      }
    });
  }

  close() {
    this.#closed = true;
    this.cutShort();
    this.#video.removeAttribute('src');
    this.#video.load();
  }

  /** @param {(to: {source: MediaSource, buffer: SourceBuffer}) => void} make */
  #change(make) {
    this.whenReady(async () => {
      if (!this.#attached) return;
      const {buffer} = this.#attached;
      make(this.#attached);
      if (buffer.updating) await next(buffer, 'updateend');
    });
  }

  /** @param {string} mimeType */
  async #attach(mimeType) {
    if (!Source) return;
    const source = new Source();
    const url = URL.createObjectURL(source);
    this.#video.disableRemotePlayback = true;
    this.#video.src = url;
    await next(source, 'sourceopen');
    URL.revokeObjectURL(url);
    // Chromium takes a stream of unknown length for a live one, and then starts
    // with a single frame in hand.
    source.duration = Infinity;
    this.#attached = {source, buffer: source.addSourceBuffer(mimeType)};
  }
}
