#include "network_node/http/clip_routes.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "common/http/conditions.h"
#include "common/runtime/status.h"
#include "network_node/hls/playlist.h"
#include "network_node/hls/stitched_segment.h"
#include "network_node/http/attachments.h"
#include "network_node/http/clip_request.h"
#include "network_node/http/coordinator_proxy.h"
#include "network_node/http/range_transfer.h"
#include "network_node/http/stitch.h"

namespace segue::http {
namespace {

constexpr char kMaster[] = "index.m3u8";
constexpr char kMedia[] = "media.m3u8";
constexpr char kIFrames[] = "iframes.m3u8";
// Playlists are built on the loop, in time that grows with their length.
constexpr absl::Duration kMaxStitchedTime = absl::Hours(24);

// The parts of a playlist, while their clips are found.
struct PlaylistParts {
  std::vector<StitchedPart> parts;
  std::vector<ClipPtr> clips;
  size_t missing = 0;
};

// A clip that has no rendition of this number gives its lowest.
std::vector<hls::Part> PartsOf(const PlaylistParts& found, int rendition,
                               bool stitched,
                               const security::AccessScope& scope) {
  std::vector<hls::Part> parts;
  for (size_t i = 0; i < found.parts.size(); ++i) {
    const StitchedPart& part = found.parts[i];
    const ClipPtr& top = found.clips[i];
    const Clip& clip = *RenditionOf(
        top, std::min(rendition, static_cast<int>(top->lower.size())));
    const std::string folder =
        stitched ? absl::StrCat("../clips/", PercentEncode(part.clip), "/")
                 : "";
    const Fields query = QueryFor(clip, scope);
    parts.push_back(
        {&clip.index, absl::StrCat(folder, "video.mp4", FormatQuery(query)),
         part.from, part.until,
         absl::StrCat(folder, "piece.mp4", FormatQuery(query), "&piece=")});
  }
  return parts;
}

absl::StatusOr<std::string> WritePlaylist(const Target& target, bool stitched,
                                          const PlaylistParts& found,
                                          const security::AccessScope& scope) {
  absl::Duration length;
  int lowest = 0;
  for (size_t i = 0; i < found.parts.size(); ++i) {
    const StitchedPart& part = found.parts[i];
    const Clip& clip = *found.clips[i];
    length += std::min(part.until, clip.index.duration()) - part.from;
    lowest = std::max(lowest, static_cast<int>(clip.lower.size()));
  }
  if (stitched && length > kMaxStitchedTime) {
    return absl::InvalidArgumentError(
        "a stitched playlist may last at most 24 hours");
  }
  ASSIGN_OR_RETURN(const std::optional<int> requested,
                   RequestedRendition(target, lowest));
  const auto parts = [&](int number) {
    return PartsOf(found, number, stitched, scope);
  };
  const int first = requested.value_or(0);
  if (target.path.back() == kMedia) return hls::MediaPlaylist(parts(first));
  if (target.path.back() == kIFrames) return hls::IFramePlaylist(parts(first));
  std::vector<hls::Variant> variants;
  for (int number = first; number <= requested.value_or(lowest); ++number) {
    const std::string query = FormatQuery(WithRendition(target.query, number));
    variants.push_back({parts(number), kMedia + query, kIFrames + query});
  }
  return hls::MasterPlaylist(variants);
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
      // It comes after the other WebVTT routes, since a clip's own name may end
      // in "/subtitles".
      {"GET", "/clips/NAME/subtitles/TRACK.vtt",
       of_clip(&SendSubtitles, context)}};
  for (const char* folder : {"/clips/NAME/", "/stitch/"}) {
    for (const char* file : {kMaster, kMedia, kIFrames}) {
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
  const ClipPtr clip = RequireRendition(*exchange, top);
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
  const Request& request = exchange->request();
  const ClipPtr clip = RequireRendition(*exchange, top);
  if (clip == nullptr) return;
  const absl::StatusOr<hls::StitchedSegment> piece =
      hls::StitchedSegment::Parse(
          request.target.Parameter("piece").value_or(""), clip->index);
  if (!piece.ok()) return exchange->Fail(piece.status());
  const auto maker = std::make_shared<hls::SegmentMaker>(clip->index, *piece);
  Response head{.headers = {{"Content-Type", "video/mp4"}}};
  if (maker->stored_bytes() == 0) {
    head.body = maker->init_segment();
    return exchange->Respond(std::move(head));
  }
  const int64_t begin = maker->stored_offset();
  const int64_t end = begin + maker->stored_bytes();
  StartTransfer(
      context_, exchange,
      {.reader = exchange->is_head()
                     ? nullptr
                     : readers_.Continue(request.peer, clip, begin, end),
       .head = std::move(head),
       .offset = begin,
       .length = end - begin,
       .keep_last_block = readers_.may_keep_blocks(),
       .rewrite = [clip, maker](absl::Cord stored) {
         return maker->Take(std::move(stored));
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
  const auto found = std::make_shared<PlaylistParts>(PlaylistParts{
      *parts, std::vector<ClipPtr>(parts->size()), parts->size()});
  for (size_t i = 0; i < parts->size(); ++i) {
    WithClip(exchange, (*parts)[i].clip, [=](const ClipPtr& clip) {
      found->clips[i] = clip;
      if (--found->missing > 0) return;
      const Request& request = exchange->request();
      const absl::StatusOr<std::string> text =
          WritePlaylist(request.target, stitched, *found, exchange->scope());
      if (!text.ok()) return exchange->Fail(text.status());
      exchange->Respond(SelectFrom(
          request,
          {.content_type = hls::kContentType, .etag = ContentTag(*text)},
          absl::Cord(*text)));
    });
  }
}

}  // namespace segue::http
