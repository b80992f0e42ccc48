// The web page: joins the player, the library and the cluster view.

import './player.js';

import {ClusterView} from './cluster_view.js';
import {byId, element, setText} from './dom.js';
import {LibraryView} from './library_view.js';
import {storedToken} from './sign_in.js';
import {StoryStatsView} from './story_stats_view.js';
import {UploadView} from './upload_view.js';

/** @import {Cue} from './feed.js' */
/** @import {SeguePlayer} from './player.js' */

const BARS = 30;
const TALLEST_BAR_MS = 300;
const JUMPS_KEPT = 1000;

const screen = /** @type {SeguePlayer} */ (byId('player'));
const {player} = screen;
player.nodes.token = storedToken();
const library = new LibraryView(player.nodes, {
  play(cue, since) {
    screen.report(player.play(cue, since));
    screen.focus({preventScroll: true});
    screen.scrollIntoView({block: 'nearest', behavior: 'smooth'});
  },
  queue(clip) {
    screen.report(
      player.queue({clip}).then(() => screen.notify(`Queued ${clip}`)),
    );
  },
});
const storyStats = new StoryStatsView(player.nodes);
/** @type {number[]} */
const latencies = [];
/** Names the clip and story whose title is showing. */
let shown = '';

/** @param {Event} event */
function jumpAnywhere(event) {
  const pictures = library.clips.filter(({width}) => width > 0);
  const clips = pictures.length > 0 ? pictures : library.clips;
  if (clips.length === 0) return;
  const {name, duration} = clips[Math.floor(Math.random() * clips.length)];
  screen.report(
    player.play(
      {clip: name, at: Math.random() * duration * 0.9, exact: true},
      event.timeStamp,
    ),
  );
}

/** @param {number} latencyMs */
function showJump(latencyMs) {
  if (latencies.push(latencyMs) > JUMPS_KEPT) latencies.shift();
  const bars = byId('jump-bars');
  const bar = bars.appendChild(
    element('span', {title: `${Math.round(latencyMs)} ms`}),
  );
  bar.style.height = `${100 * Math.min(latencyMs / TALLEST_BAR_MS, 1)}%`;
  if (bars.childElementCount > BARS) bars.firstElementChild?.remove();
  const sorted = latencies.toSorted((a, b) => a - b);
  const [median, p95] = [0.5, 0.95].map((share) =>
    Math.round(sorted[Math.ceil(share * sorted.length) - 1]),
  );
  byId('jump-summary').textContent =
    `click to frame: median ${median} ms, p95 ${p95} ms`;
  byId('jumps').hidden = false;
}

/**
 * @param {string} clip
 * @param {{name: string, title: string}} [story]
 */
function showTitle(clip, story) {
  const title = story?.title ?? clip;
  setText(byId('title'), title);
  document.title = `${title} · Segue`;
  byId('hls').setAttribute('href', player.nodes.urlOf(clip, 'index.m3u8'));
  byId('mp4').setAttribute('href', player.nodes.urlOf(clip, 'video.mp4'));
  const {width, height} = library.clips.find(({name}) => name === clip) ?? {};
  setText(
    byId('about'),
    [story && clip, width ? `${width}×${height}` : width === 0 && 'sound only']
      .filter(Boolean)
      .join(' · '),
  );
  byId('links').hidden = false;
  library.highlight(story ? {story: story.name} : {clip});
  // Whoever may list the stories may read their counts.
  storyStats.show(story && library.stories.length > 0 ? story.name : null);
}

function followPlayer() {
  const {clip, story} = player;
  if (!clip) return;
  const playing = JSON.stringify([clip, story?.name]);
  if (playing === shown) return;
  shown = playing;
  showTitle(clip, story ?? undefined);
  const address = new URLSearchParams(story ? {story: story.name} : {clip});
  if (player.link) address.set('link', player.link);
  history.replaceState(null, '', `#${address}`);
}

/** @return {?Cue} What "#clip=NAME&at=12" or "#story=NAME" asks for. */
function addressedCue() {
  const {clip, story, at} = Object.fromEntries(
    new URLSearchParams(location.hash.slice(1)),
  );
  if (story) return {story};
  return clip ? {clip, at: Number(at) || 0, exact: true} : null;
}

/** Makes the play button start the first story or clip. */
function offerFirst() {
  const [story] = library.stories;
  const clip = story?.first_clip ?? library.clips[0]?.name;
  if (!clip) return;
  player.nodes.poster(clip).then(
    (url) => (screen.video.poster = url),
    () => {},
  );
  screen.setAttribute(story ? 'story' : 'clip', story?.name ?? clip);
  showTitle(clip, story);
}

function takeLink() {
  player.link = new URLSearchParams(location.hash.slice(1)).get('link') ?? '';
}

function followAddress() {
  takeLink();
  const cue = addressedCue();
  if (cue) screen.start(cue);
}

player.addEventListener('change', followPlayer);
player.addEventListener('jump', (event) => {
  showJump(/** @type {CustomEvent} */ (event).detail.latencyMs);
});
byId('surprise').onclick = jumpAnywhere;
window.onhashchange = followAddress;
document.onkeydown = (event) => {
  if (event.target === byId('filter')) return;
  const plain = !event.ctrlKey && !event.metaKey && !event.altKey;
  if (plain && event.key.toLowerCase() === 'r') jumpAnywhere(event);
  screen.handleKey(event);
};

takeLink();
new ClusterView(player.nodes).start();
new UploadView(player.nodes, library).start();
player.nodes.discover().catch(() => {});
await library.loadMore();
if (!addressedCue() && !player.clip) offerFirst();
followAddress();
