#include "network_node/http/clip_request.h"

#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "common/http/router.h"

namespace segue::http {
namespace {

constexpr char kRendition[] = "rendition";

}  // namespace

bool RequireVersion(Exchange& exchange, const Clip& clip) {
  const std::string version = clip.version();
  if (exchange.request().target.Parameter("v").value_or(version) == version) {
    return true;
  }
  exchange.Respond(ErrorResponse(
      410, "the clip has been replaced; load its playlist again"));
  return false;
}

absl::StatusOr<std::optional<int>> RequestedRendition(const Target& target,
                                                      int lowest) {
  const auto text = target.Parameter(kRendition);
  if (!text.has_value()) return std::nullopt;
  int number = 0;
  if (!absl::SimpleAtoi(*text, &number) || number < 0) {
    return absl::InvalidArgumentError(
        "rendition must be a whole number, from 0 for the top quality");
  }
  if (number > lowest) {
    return absl::NotFoundError(absl::StrCat("there is no rendition ", number,
                                            "; the last is ", lowest));
  }
  return number;
}

ClipPtr RequireRendition(Exchange& exchange, const ClipPtr& top) {
  if (!RequireVersion(exchange, *top)) return nullptr;
  const absl::StatusOr<std::optional<int>> number = RequestedRendition(
      exchange.request().target, static_cast<int>(top->lower.size()));
  if (number.ok()) return RenditionOf(top, number->value_or(0));
  exchange.Fail(number.status());
  return nullptr;
}

Fields WithRendition(Fields query, int number) {
  std::erase_if(query,
                [](const auto& field) { return field.first == kRendition; });
  if (number > 0) query.emplace_back(kRendition, absl::StrCat(number));
  return query;
}

Resource Describe(const Clip& clip, std::string content_type, int64_t bytes) {
  return {.content_type = std::move(content_type),
          .bytes = bytes,
          .etag = clip.rendition == 0
                      ? clip.version()
                      : absl::StrCat(clip.version(), "-", clip.rendition),
          .modified = absl::FromUnixMicros(clip.record.created_unix_us())};
}

Fields QueryFor(const Clip& clip, const security::AccessScope& scope) {
  Fields query = WithRendition({{"v", clip.version()}}, clip.rendition);
  if (std::string link = scope.LinkTo(clip.record.name()); !link.empty()) {
    query.emplace_back(kLinkParameter, std::move(link));
  }
  return query;
}

}  // namespace segue::http
