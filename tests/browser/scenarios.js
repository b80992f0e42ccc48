// What a player must do in every browser. These run in the page, with no driver,
// and judge by the pixels of numbered video. scenario_suite.js makes tests of them.

import {FPS} from '../../tools/bench/web/frame_recorder.js';

/** @import {Stage} from './scenario_page.js' */

/** The numbered clips, by number. The last has another encoding. */
export const CLIPS = ['numbered0', 'numbered1', 'numbered2'];
export const CLIP_SECONDS = 12;
export const STORY = {
  name: 'numbered',
  scenes: {
    fork: {clip: CLIPS[0], choices: [{label: 'On', to: 'path'}]},
    path: {clip: CLIPS[1], from: 4, until: 5, default: 'end'},
    end: {clip: CLIPS[2], from: 8, until: 9},
  },
};
/** Its first scene leads to itself, and its defaults depend on how often. */
export const MEMORY_STORY = {
  name: 'memory',
  variables: {coins: 0, mood: 'calm'},
  scenes: {
    mine: {
      clip: CLIPS[0],
      choices: [
        {label: 'Dig', to: 'mine', add: {coins: 2}},
        {label: 'Buy', to: 'road', if: 'coins >= 3', add: {coins: -3}},
        {label: 'Beg', to: 'road', set: {mood: 'sad'}},
      ],
    },
    road: {
      clip: CLIPS[1],
      from: 4,
      until: 5,
      default: [{to: 'inn', if: 'mood == calm'}, {to: 'ditch'}],
    },
    inn: {clip: CLIPS[2], from: 8, until: 9},
    ditch: {clip: CLIPS[2], from: 2, until: 3},
  },
};
/** Each scene's clip, first frame and end. None begins at a keyframe. */
const CUTS = [
  [0, 47, 80],
  [0, 80, 101],
  [1, 29, 53],
  [2, 130, 154],
  [0, 211, 233],
];
export const CUT_STORY = {
  name: 'cuts',
  scenes: Object.fromEntries(
    CUTS.map(([clip, first, end], i) => [
      `cut${i}`,
      {
        clip: CLIPS[clip],
        from: Number((first / FPS).toFixed(3)),
        until: Number((end / FPS).toFixed(3)),
        ...(i + 1 < CUTS.length && {default: `cut${i + 1}`}),
      },
    ]),
  ),
};

/**
 * @param {unknown} condition
 * @param {string} expected
 */
function check(condition, expected) {
  if (!condition) throw new Error(`expected that ${expected}`);
}

/** @type {Record<string, (stage: Stage) => Promise<void>>} */
const ANY_PLAYER = {
  async 'plays, and jumps to another clip'({player, sees, until, events}) {
    await player.play({clip: CLIPS[0]});
    await sees(0, 0.5);
    await player.play({clip: CLIPS[1], at: 6});
    await sees(1, 6.5);
    await until('both jumps are reported', () => events.jump.length === 2);
    check(player.clip === CLIPS[1] && !player.pending, 'it names the clip');
    check(player.position > 6, 'its position is in the clip');
  },

  async 'plays a queue across encodings, and stops at its end'(stage) {
    const {player, sees, until, frames} = stage;
    await player.play({clip: CLIPS[0], at: 2, until: 3});
    await player.queue({clip: CLIPS[2], at: 4, until: 5});
    await player.queue({clip: CLIPS[1], at: 8, until: 9});
    await sees(0, 2);
    await sees(2, 4);
    await sees(1, 8);
    await until('it ends', () => player.ended);
    const {frame} = frames[frames.length - 1];
    check(Math.abs(frame / FPS - 9) < 0.6, `frame ${frame} is near 9 s`);
  },

  async 'seeks forward and back'({player, sees}) {
    await player.play({clip: CLIPS[1]});
    await sees(1, 0.2);
    await player.seek(9);
    await sees(1, 9.2);
    await player.seek(3);
    await sees(1, 3.2);
  },

  async 'pauses, seeks while paused, and resumes'(stage) {
    const {player, video, sees, until} = stage;
    await player.play({clip: CLIPS[0]});
    await sees(0, 0.2);
    player.pause();
    await player.seek(7);
    await sees(0, 7, 0);
    await until('the seek is done', () => !player.pending);
    check(player.paused && video.paused, 'it stays paused');
    player.resume();
    await sees(0, 7.3);
  },

  async "takes a story's choice, and then its default"({player, sees, until}) {
    await player.play({story: STORY.name});
    await sees(0, 0.2);
    check(player.scene?.choices[0].to === 'path', 'the choice is on offer');
    await player.choose('path');
    await sees(1, 4);
    await sees(2, 8);
    await until('the story ends', () => player.ended);
    check(player.scene?.name === 'end', 'it is in the last scene');
  },

  async 'remembers choices, goes back, and resumes'({player, sees, until}) {
    /** @type {string[]} */
    const steps = [];
    player.addEventListener('scene', (event) => {
      const {cause, from, choice, scene} = /** @type {CustomEvent} */ (event)
        .detail;
      steps.push(`${cause} ${from} ${choice} ${scene}`);
    });
    /** @type {(count: number) => Promise<unknown>} */
    const reaches = (count) =>
      until(`${count} scenes show, not ${steps}`, () => steps.length >= count);
    const labels = () => player.choices.map(({label}) => label).join();
    await player.play({story: MEMORY_STORY.name});
    await reaches(1);
    check(labels() === 'Dig,Beg', `two choices are open, not ${labels()}`);
    const refusal = await player.choose(1).catch((error) => error);
    check(refusal?.status === 410, 'a closed choice is refused');
    for (const count of [2, 3]) {
      await player.choose('mine');
      await reaches(count);
    }
    await player.seek(6);
    await sees(0, 6);
    check(player.variables.coins === 4, 'a seek keeps the variables');
    const state = JSON.parse(JSON.stringify(player.storyState));
    // Of the two choices that lead there, this takes the first.
    await player.choose('road');
    await sees(2, 8);
    await reaches(5);
    check(player.variables.coins === 1, 'it has paid');
    await player.back();
    await reaches(6);
    check(player.variables.coins === 4, 'going back undoes the payment');
    await player.choose(player.choices[2]);
    await sees(2, 2);
    await reaches(8);
    await player.play({story: MEMORY_STORY.name});
    await reaches(9);
    check(!player.variables.coins && !player.canGoBack, 'it starts afresh');
    await player.play({story: MEMORY_STORY.name, state});
    await reaches(10);
    check(player.position >= 5.9, 'it resumes at its place');
    await player.back();
    await reaches(11);
    check(player.variables.coins === 2, 'the way back was saved too');
    const expected = [
      'start null null mine',
      'choice mine 0 mine',
      'choice mine 0 mine',
      'choice mine 1 road',
      'default road null inn',
      'back inn null mine',
      'choice mine 2 road',
      'default road null ditch',
      'start null null mine',
      'resume null null mine',
      'back mine null mine',
    ];
    check(`${steps}` === `${expected}`, `${steps} is ${expected}`);
  },

  async 'plays on after a refusal'({player, sees}) {
    await player.play({clip: CLIPS[0]});
    await sees(0, 0.2);
    const refusal = await player.play({clip: 'absent'}).catch((error) => error);
    check(refusal?.status === 404, 'a missing clip is refused with 404');
    await sees(0, player.position + 0.3);
  },
};

/** @type {typeof ANY_PLAYER} The HLS fallback cannot cut on a frame. */
const WITH_MEDIA_SOURCE = {
  async 'lands exact jumps on their frames'({player, until, frames}) {
    await player.play({clip: CLIPS[2]});
    player.pause();
    for (const [i, frame] of [
      44, 60, 89, 1, 217, 359, 34, 35, 36, 37, 38,
    ].entries()) {
      await until('the last jump is shown', () => !player.pending);
      const clip = i % 2;
      const from = frames.length;
      const shown = () => frames.slice(from).find((one) => one.clip === clip);
      const played = player.play({
        clip: CLIPS[clip],
        at: frame / FPS,
        exact: true,
      });
      player.pause();
      await played;
      await until(`frame ${frame} shows`, shown);
      check(shown()?.frame === frame, `${shown()?.frame} is ${frame}`);
    }
  },

  async 'shows a jump that a refused one overtook'({player, sees}) {
    await player.play({clip: CLIPS[0]});
    await sees(0, 0.2);
    await Promise.allSettled([
      player.play({clip: CLIPS[1], at: 5}),
      player.play({clip: 'absent'}),
    ]);
    await sees(1, 5.3);
  },

  async 'joins scenes with no frame repeated or extra'(stage) {
    const {player, video, until, frames} = stage;
    let seeks = 0;
    video.addEventListener('seeking', () => ++seeks);
    await player.play({story: CUT_STORY.name});
    await until('the story ends', () => player.ended);
    const expected = CUTS.flatMap(([clip, first, end]) =>
      Array.from({length: end - first}, (_, i) => `${clip}/${first + i}`),
    );
    const last = expected[expected.length - 1];
    const shown = () => frames.map(({clip, frame}) => `${clip}/${frame}`);
    const chromium = /Chrome\//.test(navigator.userAgent);
    if (chromium)
      await until(`it rests on ${last}`, () => shown().at(-1) === last);
    // A busy machine drops frames, so only the order is checked, and the length.
    let reached = 0;
    const strays = shown().filter((frame) => {
      const place = expected.indexOf(frame);
      if (place < reached || place > reached + FPS / 2) return true;
      reached = place;
      return false;
    });
    // Firefox may show a hidden frame at a cut; see docs/reference/player.md.
    check(
      strays.length <= (chromium ? 0 : 2 * CUTS.length),
      `${strays} do not show among ${shown()}`,
    );
    const {buffered} = video;
    const frameCount = (buffered.end(0) - buffered.start(0)) * FPS;
    check(
      seeks === 1 && Math.abs(frameCount - expected.length) < 1.5,
      `it is one stretch of ${expected.length} frames, not ${frameCount}`,
    );
  },
};

/** @param {boolean} hls Whether the fallback is the player. */
export function scenariosFor(hls) {
  return hls ? ANY_PLAYER : {...ANY_PLAYER, ...WITH_MEDIA_SOURCE};
}
