// Opens a URL in each of the system's browsers, with a new profile.

import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {launchChromium} from '../../tools/bench/web/chromium.js';

const FIREFOX_PREFERENCES = {
  // With no names resolved, a service that is not listed here reaches nobody.
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'app.normandy.enabled': false,
  'app.update.disabledForTesting': true,
  'browser.aboutwelcome.enabled': false,
  'browser.newtabpage.enabled': false,
  'browser.preonboarding.enabled': false,
  'browser.region.network.url': '',
  'browser.safebrowsing.downloads.enabled': false,
  'browser.safebrowsing.malware.enabled': false,
  'browser.safebrowsing.phishing.enabled': false,
  'browser.search.update': false,
  'browser.shell.checkDefaultBrowser': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'datareporting.usage.uploadEnabled': false,
  'dom.push.connection.enabled': false,
  'extensions.getAddons.cache.enabled': false,
  'extensions.systemAddon.update.enabled': false,
  'extensions.update.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'messaging-system.rsexperimentloader.enabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'services.settings.server': 'data:,#remote-settings-dummy/v1',
  'termsofuse.bypassNotification': true,
  'toolkit.telemetry.enabled': false,
  'toolkit.telemetry.unified': false,
};

/**
 * Runs a browser in a process group of its own, which `close` ends.
 * @param {(home: string) => string[]} prepare Returns the command line.
 * @param {Record<string, string>} variables
 */
async function run(prepare, variables) {
  const home = mkdtempSync(join(tmpdir(), 'segue-browser-'));
  const [program, ...words] = prepare(home);
  const child = spawn(program, words, {
    stdio: 'ignore',
    detached: true,
    env: {PATH: process.env.PATH, HOME: home, ...variables},
  });
  await once(child, 'spawn').catch((error) => {
    rmSync(home, {recursive: true});
    throw new Error(
      `cannot run ${program} (${error.code}); run tools/install_packages.sh test`,
    );
  });
  const exited = once(child, 'exit');
  const kill = () => {
    if (child.exitCode === null && child.signalCode === null)
      process.kill(-Number(child.pid));
  };
  process.on('exit', kill);
  return {
    async close() {
      kill();
      await exited;
      rmSync(home, {recursive: true, force: true, maxRetries: 5});
    },
  };
}

/** @param {string} url */
export async function openInChromium(url) {
  const browser = await launchChromium();
  await (await browser.newPage()).goto(url, {waitUntil: 'commit'});
  return browser;
}

/**
 * $FIREFOX names another than Debian's.
 * @param {string} url
 */
export function openInFirefox(url) {
  const program = process.env.FIREFOX ?? 'firefox-esr';
  const preferences = Object.entries(FIREFOX_PREFERENCES).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`,
  );
  return run(
    (home) => {
      writeFileSync(join(home, 'user.js'), preferences.join(''));
      return [program, '--headless', '--no-remote', '--profile', home, url];
    },
    {MOZ_CRASHREPORTER_DISABLE: '1', MOZ_REMOTE_SETTINGS_DEVTOOLS: '1'},
  );
}
