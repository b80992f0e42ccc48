#include "common/http/conditions.h"

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/crc32c.h"

namespace segue::http {
namespace {

constexpr char kDateFormat[] = "%a, %d %b %Y %H:%M:%S GMT";
constexpr absl::Duration kFurthestDate = absl::Hours(10'000 * 366 * 24);

std::optional<int64_t> ParseDateSeconds(
    const std::optional<std::string>& text) {
  if (!text.has_value()) return std::nullopt;
  // The preferred form, and the two old ones that a server must also take.
  for (const char* format :
       {kDateFormat, "%A, %d-%b-%y %H:%M:%S GMT", "%a %b %e %H:%M:%S %Y"}) {
    absl::Time time;
    // Abseil also takes "infinite-past", and years too far off to subtract.
    if (absl::ParseTime(format, *text, &time, nullptr) &&
        absl::AbsDuration(time - absl::UnixEpoch()) < kFurthestDate) {
      return absl::ToUnixSeconds(time);
    }
  }
  return std::nullopt;
}

bool ListHasTag(absl::string_view list, absl::string_view tag, bool weak) {
  for (absl::string_view entry : absl::StrSplit(list, ',')) {
    entry = absl::StripAsciiWhitespace(entry);
    if (weak) absl::ConsumePrefix(&entry, "W/");
    if (entry == "*" || entry == tag) return true;
  }
  return false;
}

// The resource's validators, which conditional headers are compared with.
struct Version {
  // Nothing unless both dates are known.
  std::optional<int64_t> SecondsNewerThan(
      const std::optional<std::string>& date) const {
    const std::optional<int64_t> seconds = ParseDateSeconds(date);
    if (!seconds.has_value() || !modified.has_value()) return std::nullopt;
    return absl::ToUnixSeconds(*modified) - *seconds;
  }

  bool MeetsPreconditions(const Request& request) const {
    if (const auto tags = request.Header("If-Match")) {
      return ListHasTag(*tags, tag, /*weak=*/false);
    }
    return SecondsNewerThan(request.Header("If-Unmodified-Since"))
               .value_or(0) <= 0;
  }

  bool IsHeldByClient(const Request& request) const {
    if (const auto tags = request.Header("If-None-Match")) {
      return ListHasTag(*tags, tag, /*weak=*/true);
    }
    return SecondsNewerThan(request.Header("If-Modified-Since")).value_or(1) <=
           0;
  }

  bool AllowsRange(const Request& request) const {
    const std::optional<std::string> condition = request.Header("If-Range");
    return !condition.has_value() || *condition == tag ||
           SecondsNewerThan(condition) == 0;
  }

  std::string tag;
  std::optional<absl::Time> modified;
};

// A number too large for the type is past the end of anything.
std::optional<int64_t> ParsePosition(absl::string_view digits) {
  if (digits.empty() || !std::ranges::all_of(digits, absl::ascii_isdigit)) {
    return std::nullopt;
  }
  int64_t position = 0;
  return absl::SimpleAtoi(digits, &position)
             ? position
             : std::numeric_limits<int64_t>::max();
}

struct Span {
  int64_t begin = 0;
  int64_t end = 0;
};

// Empty if it is malformed or holds no byte of the resource.
Span ParseSpan(absl::string_view text, int64_t bytes) {
  const std::vector<absl::string_view> ends =
      absl::StrSplit(absl::StripAsciiWhitespace(text), '-');
  if (ends.size() != 2) return {};
  const std::optional<int64_t> first = ParsePosition(ends[0]);
  const std::optional<int64_t> last = ParsePosition(ends[1]);
  if (ends[0].empty() && last.has_value()) {
    return {bytes - std::min(*last, bytes), bytes};
  }
  if (!first.has_value()) return {};
  if (ends[1].empty()) return {*first, bytes};
  if (!last.has_value()) return {};
  return {*first, std::min(*last, bytes - 1) + 1};
}

std::optional<Span> RequestedSpan(const Request& request, int64_t bytes) {
  constexpr absl::string_view kUnit = "bytes=";
  const std::string range = request.Header("Range").value_or("");
  if (!absl::StartsWithIgnoreCase(range, kUnit)) return std::nullopt;
  const std::vector<std::string> spans =
      absl::StrSplit(range.substr(kUnit.size()), ',', absl::SkipWhitespace());
  if (spans.size() > 1) return std::nullopt;
  return spans.empty() ? Span() : ParseSpan(spans[0], bytes);
}

}  // namespace

Selection Select(const Request& request, const Resource& resource) {
  const Version version{absl::StrCat("\"", resource.etag, "\""),
                        resource.modified};
  if (!version.MeetsPreconditions(request)) {
    return {
        ErrorResponse(412, "it has changed; fetch it again from its start")};
  }
  // A name can be given to other video, so caches must ask each time.
  Selection selection{.head = {.headers = {{"ETag", version.tag},
                                           {"Cache-Control", "no-cache"}}},
                      .length = resource.bytes};
  Response& head = selection.head;
  if (version.IsHeldByClient(request)) {
    head.status = 304;
    return selection;
  }
  if (resource.modified.has_value()) {
    head.headers.emplace_back("Last-Modified", FormatDate(*resource.modified));
  }
  head.headers.emplace_back("Content-Type", resource.content_type);
  head.headers.emplace_back("Accept-Ranges", "bytes");

  const std::optional<Span> span = RequestedSpan(request, resource.bytes);
  if (!span.has_value() || !version.AllowsRange(request)) return selection;
  if (span->begin >= span->end) {
    head = ErrorResponse(
        416, absl::StrCat("the range holds none of the ", resource.bytes,
                          " bytes; ask within bytes=0-", resource.bytes - 1));
    head.headers.emplace_back("Content-Range",
                              absl::StrCat("bytes */", resource.bytes));
    return selection;
  }
  head.status = 206;
  head.headers.emplace_back(
      "Content-Range", absl::StrCat("bytes ", span->begin, "-", span->end - 1,
                                    "/", resource.bytes));
  selection.offset = span->begin;
  selection.length = span->end - span->begin;
  return selection;
}

Response SelectFrom(const Request& request, Resource resource,
                    const absl::Cord& content) {
  resource.bytes = content.size();
  Selection selection = Select(request, resource);
  if (selection.has_content()) {
    selection.head.body = content.Subcord(selection.offset, selection.length);
  }
  return std::move(selection.head);
}

std::string ContentTag(absl::string_view content) {
  return absl::StrCat(absl::Hex(content.size()), "-",
                      absl::Hex(Crc32c(content)));
}

std::string FormatDate(absl::Time time) {
  return absl::FormatTime(kDateFormat, time, absl::UTCTimeZone());
}

}  // namespace segue::http
