// URLs, ranges, conditions and the bodies of stream requests. The input's lines
// are the target, the body, and then a value for each header below. The whole
// of it is also parsed as what a client sends, and sent as a streamed body.

#include <string>
#include <variant>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/http/conditions.h"
#include "common/http/message.h"
#include "common/http/request_parser.h"
#include "common/runtime/status.h"
#include "network_node/http/stream_request.h"
#include "tests/fuzz/fuzz_target.h"

namespace segue {
namespace {

using Parser = http::RequestParser;

// Gives the parser `step` bytes at a time, and returns the body of each whole
// request before the first malformed one.
std::vector<std::string> Bodies(absl::string_view wire, size_t step) {
  Parser parser(/*max_header_bytes=*/512, /*max_body_bytes=*/64);
  std::vector<std::string> bodies;
  std::string body;
  for (size_t at = 0; at < wire.size(); at += step) {
    parser.Add(wire.substr(at, step));
    for (;;) {
      if (!parser.in_body()) {
        const Parser::Result result = parser.Parse();
        if (std::holds_alternative<Parser::Malformed>(result)) return bodies;
        const auto* complete = std::get_if<Parser::Complete>(&result);
        if (complete == nullptr) break;
        body = complete->request.body;
        SEGUE_CHECK(body.size() <= 64);
      }
      const auto part = parser.ParseBody();
      if (std::holds_alternative<Parser::Malformed>(part)) return bodies;
      body += std::get<std::string>(part);
      SEGUE_CHECK(body.size() <= wire.size());
      if (parser.in_body()) break;
      bodies.push_back(body);
    }
  }
  return bodies;
}

void FuzzConnection(absl::string_view input) {
  if (input.empty()) return;
  const size_t step = 1 + static_cast<unsigned char>(input.back());
  Bodies(input, step);
  Bodies(input, input.size());

  std::string wire = absl::StrCat(
      "PUT / HTTP/1.1\r\nContent-Length: ", input.size(), "\r\n\r\n", input,
      "PATCH / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n");
  for (const absl::string_view chunk :
       absl::StrSplit(input, absl::ByLength(1 + input.size() / 3))) {
    absl::StrAppend(&wire, absl::Hex(chunk.size()), "\r\n", chunk, "\r\n");
  }
  wire += "0\r\n\r\n";
  SEGUE_CHECK(Bodies(wire, step) ==
              std::vector<std::string>(2, std::string(input)));
}

}  // namespace

void Fuzz(absl::string_view input) {
  FuzzConnection(input);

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
  const auto step = http::ParseStep(lines[1]);
  SEGUE_CHECK(!step.ok() || !step->scene.empty());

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
