#include "network_node/http/attachments.h"

#include <algorithm>
#include <memory>
#include <string>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "common/http/router.h"
#include "common/model/web_vtt.h"
#include "network_node/hls/subtitles.h"
#include "network_node/http/clip_request.h"
#include "network_node/http/range_transfer.h"
#include "network_node/http/stitch.h"

namespace segue::http {
namespace {

constexpr char kJpeg[] = "image/jpeg";
constexpr char kWebVtt[] = "text/vtt; charset=utf-8";

absl::Status Lacks(const Clip& clip, absl::string_view what) {
  return absl::NotFoundError(
      absl::StrCat("'", clip.record.name(), "' has no ", what));
}

// A URL that names a version always gives the same bytes. A shared cache must
// not keep one with a signed link, which it would serve after the link expires.
void AllowCaching(const Target& target, Response& head) {
  if (!target.Parameter("v").has_value() || head.status >= 400) return;
  for (auto& [name, value] : head.headers) {
    if (name != "Cache-Control") continue;
    value = absl::StrCat(
        target.Parameter(kLinkParameter).has_value() ? "private, " : "",
        "max-age=86400, immutable");
  }
}

std::shared_ptr<RangeReader> SpareReader(NodeContext& context,
                                         const ClipPtr& clip) {
  return std::make_shared<RangeReader>(context, clip, 0,
                                       RangeReader::Kind::kBackground);
}

// `versioned` says that RequireVersion() has passed.
void SendStored(NodeContext& context, const ExchangePtr& exchange,
                const ClipPtr& clip, const char* content_type, int64_t offset,
                int64_t bytes, bool versioned) {
  Selection selection =
      Select(exchange->request(), Describe(*clip, content_type, bytes));
  if (versioned) AllowCaching(exchange->request().target, selection.head);
  if (!selection.has_content()) {
    return exchange->Respond(std::move(selection.head));
  }
  StartTransfer(context, exchange,
                {.reader = SpareReader(context, clip),
                 .head = std::move(selection.head),
                 .offset = offset + selection.offset,
                 .length = selection.length});
}

// Returns the track, or answers the exchange and returns null.
const v1::SubtitleTrack* RequireSubtitles(Exchange& exchange, const Clip& clip,
                                          absl::string_view id) {
  std::string ids;
  for (const v1::SubtitleTrack& track : clip.record.summary().subtitles()) {
    if (absl::EqualsIgnoreCase(track.id(), id)) return &track;
    absl::StrAppend(&ids, ids.empty() ? "" : ", ", track.id());
  }
  exchange.Fail(
      Lacks(clip, ids.empty() ? "subtitles" : "such subtitles; it has " + ids));
  return nullptr;
}

// Players take a thumbnail's URL from the raw text, so "&" is not escaped.
std::string ThumbnailCues(const Clip& clip, const Fields& query) {
  const v1::Thumbnails& thumbnails = clip.record.summary().thumbnails();
  const absl::Duration interval = absl::Microseconds(thumbnails.interval_us());
  const absl::Duration end = clip.index.duration();
  const uint32_t per_sheet = thumbnails.columns() * thumbnails.rows();
  const std::string url = absl::StrCat("thumbnails.jpg", FormatQuery(query));
  std::string text = "WEBVTT\n";
  for (uint32_t i = 0; i < thumbnails.count() && i * interval < end; ++i) {
    const uint32_t place = i % per_sheet;
    const bool last = i + 1 == thumbnails.count();
    absl::StrAppendFormat(
        &text, "\n%s --> %s\n%s&sheet=%d#xywh=%d,%d,%d,%d\n",
        FormatCueTime(i * interval),
        FormatCueTime(absl::Ceil(last ? end : std::min(end, (i + 1) * interval),
                                 absl::Milliseconds(1))),
        url, i / per_sheet, place % thumbnails.columns() * thumbnails.width(),
        place / thumbnails.columns() * thumbnails.height(), thumbnails.width(),
        thumbnails.height());
  }
  return text;
}

}  // namespace

void SendPoster(NodeContext& context, const ExchangePtr& exchange,
                const ClipPtr& clip) {
  const v1::ClipSummary& summary = clip->record.summary();
  if (summary.poster_bytes() == 0) {
    return exchange->Fail(Lacks(*clip, "poster"));
  }
  SendStored(context, exchange, clip, kJpeg,
             summary.video_bytes() + summary.index_bytes(),
             summary.poster_bytes(), /*versioned=*/false);
}

void SendSubtitles(NodeContext& context, const ExchangePtr& exchange,
                   const ClipPtr& clip) {
  if (!RequireVersion(*exchange, *clip)) return;
  const v1::SubtitleTrack* const track = RequireSubtitles(
      *exchange, *clip,
      absl::StripSuffix(exchange->request().target.path.back(), ".vtt"));
  if (track == nullptr) return;
  SendStored(context, exchange, clip, kWebVtt, track->text().offset(),
             track->text().bytes(), /*versioned=*/true);
}

void SendSubtitleSegment(NodeContext& context, const ExchangePtr& exchange,
                         const ClipPtr& clip) {
  if (!RequireVersion(*exchange, *clip)) return;
  const Target& target = exchange->request().target;
  const auto piece = hls::SubtitleSegment::Parse(
      target.Parameter(kPieceParameter).value_or(""));
  if (!piece.ok()) return exchange->Fail(piece.status());
  Response head{.headers = {{"Content-Type", kWebVtt}}};
  const auto id = target.Parameter(kSubtitlesParameter);
  if (!id.has_value()) {
    head.body = piece->Write({});
    return exchange->Respond(std::move(head));
  }
  const v1::SubtitleTrack* const track =
      RequireSubtitles(*exchange, *clip, *id);
  if (track == nullptr) return;
  const int64_t bytes = track->text().bytes();
  auto rewrite = [exchange, maker = hls::SubtitleMaker(*piece, bytes)](
                     const absl::Cord& stored) mutable {
    absl::StatusOr<std::string> text = maker.Take(stored);
    if (text.ok()) return absl::Cord(*std::move(text));
    exchange->Fail(text.status());
    return absl::Cord();
  };
  StartTransfer(context, exchange,
                {.reader = SpareReader(context, clip),
                 .head = std::move(head),
                 .offset = track->text().offset(),
                 .length = bytes,
                 .rewrite = std::move(rewrite)});
}

void SendThumbnailCues(const ExchangePtr& exchange, const ClipPtr& clip) {
  if (!RequireVersion(*exchange, *clip)) return;
  if (!clip->record.summary().has_thumbnails()) {
    return exchange->Fail(Lacks(*clip, "thumbnails"));
  }
  const std::string text =
      ThumbnailCues(*clip, QueryFor(*clip, exchange->scope()));
  exchange->Respond(SelectFrom(
      exchange->request(), {.content_type = kWebVtt, .etag = ContentTag(text)},
      absl::Cord(text)));
}

void SendThumbnailSheet(NodeContext& context, const ExchangePtr& exchange,
                        const ClipPtr& clip) {
  if (!RequireVersion(*exchange, *clip)) return;
  const auto& sheets = clip->record.summary().thumbnails().sheets();
  int number = 0;
  if (!absl::SimpleAtoi(
          exchange->request().target.Parameter("sheet").value_or("0"),
          &number) ||
      number < 0 || number >= sheets.size()) {
    return exchange->Fail(
        Lacks(*clip, "such sheet; take its URL from thumbnails.vtt"));
  }
  SendStored(context, exchange, clip, kJpeg, sheets[number].offset(),
             sheets[number].bytes(), /*versioned=*/true);
}

}  // namespace segue::http
