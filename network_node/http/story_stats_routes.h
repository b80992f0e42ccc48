// The routes by which players report their steps through a story, and authors
// read the counts.
#pragma once

#include <vector>

#include "common/http/router.h"
#include "network_node/playback/node_context.h"
#include "network_node/session/story_links.h"

namespace segue::http {

std::vector<Route> StoryStatsRoutes(NodeContext& context,
                                    StoryLinks& story_links);

}  // namespace segue::http
