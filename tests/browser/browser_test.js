// Segue in headless Chromium. The suites share one cluster, and run in order.

import './standard_players.js';
import './renditions.js';
import './page.js';
import './stories.js';
import './embedding.js';
import './security.js';
import './proxies.js';
import './handover.js';
import './node_loss.js';
