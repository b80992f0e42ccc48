// Serves what is stored beside a clip's video: its poster, subtitles and
// thumbnails. They are read in spare disk time, with no admission.
#pragma once

#include "common/http/exchange.h"
#include "network_node/playback/node_context.h"

namespace segue::http {

// Each of these answers the exchange. `clip` is the top rendition.

void SendPoster(NodeContext& context, const ExchangePtr& exchange,
                const ClipPtr& clip);

// The last part of the path is the track's id and ".vtt".
void SendSubtitles(NodeContext& context, const ExchangePtr& exchange,
                   const ClipPtr& clip);

// Sends a segment of a subtitle playlist. It has no cues if it names no track.
void SendSubtitleSegment(NodeContext& context, const ExchangePtr& exchange,
                         const ClipPtr& clip);

// Sends WebVTT whose cues are URLs of parts of the sheets.
void SendThumbnailCues(const ExchangePtr& exchange, const ClipPtr& clip);

void SendThumbnailSheet(NodeContext& context, const ExchangePtr& exchange,
                        const ClipPtr& clip);

}  // namespace segue::http
