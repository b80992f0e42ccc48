// The module that other sites import; see docs/reference/player.md.

export {Refusal} from './nodes.js';
export {Player} from './playback.js';
export {SeguePlayer} from './player_element.js';
