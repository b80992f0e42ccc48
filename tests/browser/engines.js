import {describe} from 'node:test';
import {openInChromium, openInFirefox} from './launchers.js';
import {itPassesScenarios} from './scenario_suite.js';

describe('the player in Chromium', () => itPassesScenarios(openInChromium));
describe('the player in Firefox', () => itPassesScenarios(openInFirefox));
