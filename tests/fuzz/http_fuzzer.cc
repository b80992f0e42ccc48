// URLs, ranges, conditions and the bodies of stream requests. The input's lines
// are the target, the body, and then a value for each header below.

#include <string>
#include <vector>

#include "absl/strings/str_split.h"
#include "common/http/conditions.h"
#include "common/http/message.h"
#include "common/runtime/status.h"
#include "network_node/http/stream_request.h"
#include "tests/fuzz/fuzz_target.h"

namespace segue {

void Fuzz(absl::string_view input) {
  constexpr const char* kHeaders[] = {
      "Range",         "If-Range",          "If-Match",
      "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"};
  std::vector<std::string> lines = absl::StrSplit(input, '\n');
  lines.resize(2 + std::size(kHeaders));

  http::ParseTarget(lines[0]).IgnoreError();
  const auto target = http::ParseTarget("/?q=" + http::PercentEncode(lines[0]));
  SEGUE_CHECK(target.ok() && target->Parameter("q") == lines[0]);

  using Kind = http::StreamRequestBody::Kind;
  for (Kind kind : {Kind::kOpen, Kind::kJump, Kind::kQueue, Kind::kSpeed}) {
    const auto order = http::ParseStreamRequest(lines[1], kind);
    SEGUE_CHECK(!order.ok() || order->speed != 0);
    if (!order.ok()) http::ErrorResponse(order.status());
  }

  http::Request request{.method = "GET"};
  for (size_t i = 0; i < std::size(kHeaders); ++i) {
    if (!lines[2 + i].empty()) {
      request.headers.emplace_back(kHeaders[i], lines[2 + i]);
    }
  }
  for (int64_t bytes : {0, 1000}) {
    const http::Selection part = http::Select(
        request, {.bytes = bytes, .etag = "a", .modified = absl::FromTimeT(9)});
    if (!part.has_content()) continue;
    SEGUE_CHECK(part.offset >= 0 && part.length >= 0);
    SEGUE_CHECK(part.offset + part.length <= bytes);
  }
}

}  // namespace segue
