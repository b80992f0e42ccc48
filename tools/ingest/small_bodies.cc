#include "tools/ingest/small_bodies.h"

#include "absl/strings/str_cat.h"
#include "common/runtime/units.h"

namespace segue::ingest {
namespace {

constexpr int kMaxOpen = 8;

void ReadRest(const http::ExchangePtr& exchange, const absl::Cord& so_far,
              size_t max_bytes, const http::BodyHandler& then) {
  exchange->ReadBody([=](const absl::Cord& part) {
    if (part.empty()) return then(so_far);
    absl::Cord body = so_far;
    body.Append(part);
    if (body.size() <= max_bytes) {
      return ReadRest(exchange, body, max_bytes, then);
    }
    exchange->Respond(http::ErrorResponse(
        413, absl::StrCat("the file is larger than the limit of ",
                          FormatBytes(static_cast<int64_t>(max_bytes)))));
  });
}

}  // namespace

void SmallBodies::Read(const http::ExchangePtr& exchange, size_t max_bytes,
                       const http::BodyHandler& then) {
  if (open_ >= kMaxOpen) {
    return exchange->Respond(http::ErrorResponse(
        503, "too many text files are being sent; try again"));
  }
  ++open_;
  exchange->Watch({.on_over = lifetime_.Guard([this] { --open_; })});
  ReadRest(exchange, absl::Cord(), max_bytes, lifetime_.Guard(then));
}

}  // namespace segue::ingest
