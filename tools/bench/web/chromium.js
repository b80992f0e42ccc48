// Starts the system's Chromium, headless. $CHROMIUM names another.

import {existsSync} from 'node:fs';
import {delimiter, join} from 'node:path';
import {chromium} from 'playwright-core';

/** @param {string[]} flags More for its command line. */
export function launchChromium(flags = []) {
  const executablePath =
    process.env.CHROMIUM ??
    (process.env.PATH ?? '')
      .split(delimiter)
      .flatMap((folder) =>
        ['chromium', 'chromium-browser'].map((name) => join(folder, name)),
      )
      .find(existsSync);
  if (!executablePath) {
    throw new Error('chromium is not on the PATH; install it, or set CHROMIUM');
  }
  return chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      ...flags,
    ],
  });
}
