// Segue in headless browsers. The suites share one cluster, and run in order.

import './standard_players.js';
import './renditions.js';
import './hls_tracks.js';
import './page.js';
import './stories.js';
import './adaptive.js';
import './tracks.js';
import './embedding.js';
import './engines.js';
import './hls_fallback.js';
import './link_bench.js';
import './tus.js';
import './security.js';
import './proxies.js';
import './uploads.js';
import './handover.js';
import './story_memory.js';
import './story_stats.js';
import './openapi.js';
import './node_loss.js';
