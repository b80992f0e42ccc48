#include "network_node/http/clip_routes.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/http/conditions.h"
#include "network_node/hls/playlist.h"
#include "network_node/hls/sound.h"
#include "network_node/hls/stitched_segment.h"
#include "network_node/http/attachments.h"
#include "network_node/http/clip_request.h"
#include "network_node/http/coordinator_proxy.h"
#include "network_node/http/playlists.h"
#include "network_node/http/range_transfer.h"
#include "network_node/http/stitch.h"

namespace segue::http {
namespace {

// Returns the MP4 that the exchange asks for, or answers it and returns null.
ClipPtr RequireFile(Exchange& exchange, const ClipPtr& top) {
  ClipPtr rendition = RequireRendition(exchange, top);
  const auto id = exchange.request().target.Parameter(kAudioParameter);
  if (rendition == nullptr || !id.has_value()) return rendition;
  const auto& tracks = top->record.summary().audio_tracks();
  std::string ids;
  for (int track = 0; track < tracks.size(); ++track) {
    if (absl::EqualsIgnoreCase(tracks[track].id(), *id)) {
      return track == 0 ? rendition : top->alternate_audio[track - 1];
    }
    absl::StrAppend(&ids, track == 0 ? "; it has " : ", ", tracks[track].id());
  }
  // A record from release 0.4.0 lists no tracks.
  if (tracks.empty() && *id == "und" && top->index.proto().has_audio()) {
    return rendition;
  }
  exchange.Fail(absl::NotFoundError(
      absl::StrCat("'", top->record.name(), "' has no such sound track", ids)));
  return nullptr;
}

}  // namespace

std::vector<Route> ClipRoutes::Routes() {
  const auto of_clip = [this](auto... send) {
    return
        [this, send...](const ExchangePtr& exchange, const std::string& name) {
          WithClip(exchange, name, std::bind_front(send..., exchange));
        };
  };
  const auto context = std::ref(context_);
  std::vector<Route> routes = {
      {"GET", "/clips/NAME/video.mp4", of_clip(&ClipRoutes::SendVideo, this)},
      {"GET", "/clips/NAME/piece.mp4", of_clip(&ClipRoutes::SendPiece, this)},
      {"GET", "/clips/NAME/poster.jpg", of_clip(&SendPoster, context)},
      {"GET", "/clips/NAME/thumbnails.vtt", of_clip(&SendThumbnailCues)},
      {"GET", "/clips/NAME/thumbnails.jpg",
       of_clip(&SendThumbnailSheet, context)},
      {"GET", "/clips/NAME/piece.vtt", of_clip(&SendSubtitleSegment, context)},
      // It comes after the other WebVTT routes, since a clip's own name may end
      // in "/subtitles".
      {"GET", "/clips/NAME/subtitles/TRACK.vtt",
       of_clip(&SendSubtitles, context)}};
  for (const char* folder : {"/clips/NAME/", "/stitch/"}) {
    for (const char* file : kPlaylistFiles) {
      routes.push_back({"GET", absl::StrCat(folder, file),
                        std::bind_front(&ClipRoutes::SendPlaylist, this)});
    }
  }
  // WithClip() checks the request's scope.
  for (Route& route : routes) route.access = Access::kViewer;
  return routes;
}

void ClipRoutes::WithClip(const ExchangePtr& exchange, const std::string& name,
                          std::function<void(const ClipPtr&)> then) {
  if (!RequireClip(exchange, name)) return;
  context_.clip_cache.Find(
      name, lifetime_.Guard([exchange, then = std::move(then)](
                                const absl::StatusOr<ClipPtr>& clip) {
        if (!clip.ok()) return exchange->Fail(clip.status());
        if (exchange->open()) then(*clip);
      }));
}

void ClipRoutes::SendVideo(const ExchangePtr& exchange, const ClipPtr& top) {
  const Request& request = exchange->request();
  const ClipPtr clip = RequireFile(*exchange, top);
  if (clip == nullptr) return;
  const int64_t file_offset = clip->index.file_offset();
  Selection selection = Select(
      request,
      Describe(*clip,
               clip->index.is_mp4() ? "video/mp4" : "application/octet-stream",
               clip->index.video_bytes() - file_offset));
  if (!selection.has_content()) {
    return exchange->Respond(std::move(selection.head));
  }
  const int64_t begin = file_offset + selection.offset;
  const int64_t end = begin + selection.length;
  // HLS players begin with the initialisation segment, which the index holds.
  const absl::string_view init = clip->index.proto().init_segment();
  const int64_t init_end = clip->index.Offset(0);
  const int64_t init_begin = init_end - std::ssize(init);
  if (begin >= init_begin && end <= init_end) {
    selection.head.body = init.substr(begin - init_begin, selection.length);
    return exchange->Respond(std::move(selection.head));
  }
  // Every player asks for ranges, so a request for none is a download.
  const bool player =
      request.Header("Range").has_value() && !exchange->is_head();
  StartTransfer(
      context_, exchange,
      {.reader = player
                     ? readers_.Continue(request.peer, clip, begin, end)
                     : std::make_shared<RangeReader>(
                           context_, clip, begin, RangeReader::Kind::kDownload),
       .head = std::move(selection.head),
       .offset = begin,
       .length = selection.length,
       .keep_last_block = readers_.may_keep_blocks()});
}

void ClipRoutes::SendPiece(const ExchangePtr& exchange, const ClipPtr& top) {
  const ClipPtr clip = RequireFile(*exchange, top);
  if (clip == nullptr) return;
  const std::string token =
      exchange->request().target.Parameter(kPieceParameter).value_or("");
  if (hls::SoundSegment::IsToken(token)) {
    const auto piece = hls::SoundSegment::Parse(token, clip->index);
    if (!piece.ok()) return exchange->Fail(piece.status());
    const auto maker = std::make_shared<hls::SoundMaker>(clip->index, *piece);
    return SendMade(exchange, clip,
                    {.content_type = "audio/mp4",
                     .offset = maker->stored_offset(),
                     .bytes = maker->stored_bytes(),
                     .next_offset = maker->next_offset(),
                     .takes_sound = clip->index.proto().has_video(),
                     .make = std::bind_front(&hls::SoundMaker::Take, maker)});
  }
  const auto piece = hls::StitchedSegment::Parse(token, clip->index);
  if (!piece.ok()) return exchange->Fail(piece.status());
  const auto maker = std::make_shared<hls::SegmentMaker>(clip->index, *piece);
  SendMade(exchange, clip,
           {.content_type = "video/mp4",
            .offset = maker->stored_offset(),
            .bytes = maker->stored_bytes(),
            .next_offset = maker->stored_offset() + maker->stored_bytes(),
            .make = [maker, bytes = maker->stored_bytes()](absl::Cord stored) {
              return bytes == 0 ? maker->init_segment()
                                : maker->Take(std::move(stored));
            }});
}

void ClipRoutes::SendMade(const ExchangePtr& exchange, const ClipPtr& clip,
                          MadeSegment segment) {
  Response head{.headers = {{"Content-Type", segment.content_type}}};
  if (segment.bytes == 0) {
    head.body = segment.make({});
    return exchange->Respond(std::move(head));
  }
  StartTransfer(
      context_, exchange,
      {.reader = exchange->is_head()
                     ? nullptr
                     : readers_.Continue(exchange->request().peer, clip,
                                         segment.offset, segment.next_offset,
                                         segment.takes_sound),
       .head = std::move(head),
       .offset = segment.offset,
       .length = segment.bytes,
       .keep_last_block = readers_.may_keep_blocks(),
       // The maker refers to the clip's index.
       .rewrite = [clip, make = std::move(segment.make)](absl::Cord stored) {
         return make(std::move(stored));
       }});
}

void ClipRoutes::SendPlaylist(const ExchangePtr& exchange,
                              const std::string& name) {
  const bool stitched = name.empty();
  Fields query = exchange->request().target.query;
  if (!stitched) {
    std::erase_if(query,
                  [](const auto& field) { return field.first == "clip"; });
    query.emplace(query.begin(), "clip", name);
  }
  const absl::StatusOr<std::vector<StitchedPart>> parts = ParseStitch(query);
  if (!parts.ok()) return exchange->Fail(parts.status());
  const auto found = std::make_shared<PlaylistClips>(
      PlaylistClips{stitched, *parts, std::vector<ClipPtr>(parts->size())});
  for (size_t i = 0; i < parts->size(); ++i) {
    WithClip(exchange, (*parts)[i].clip, [=](const ClipPtr& clip) {
      found->clips[i] = clip;
      if (std::ranges::count(found->clips, ClipPtr()) > 0) return;
      const Request& request = exchange->request();
      const absl::StatusOr<std::string> text =
          WritePlaylist(request.target, *found, exchange->scope());
      if (!text.ok()) return exchange->Fail(text.status());
      exchange->Respond(SelectFrom(
          request,
          {.content_type = hls::kContentType, .etag = ContentTag(*text)},
          absl::Cord(*text)));
    });
  }
}

}  // namespace segue::http
