#include "common/http/request_parser.h"

#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"

namespace segue::http {
namespace {

namespace beast = boost::beast;
using ErrorCode = boost::system::error_code;

// Room for what one read brings of the next request.
constexpr int64_t kSpareBytes = 4096;

}  // namespace

struct RequestParser::State {
  void Begin() {
    header_bytes = 0;
    parser.emplace();
    parser->header_limit(max_header_bytes);
    parser->body_limit(max_body_bytes);
  }

  Malformed Explain(const ErrorCode& error) const {
    if (error == beast::http::error::header_limit) {
      return {431, absl::StrCat("the request's headers are over the limit of ",
                                max_header_bytes, " bytes")};
    }
    if (error == beast::http::error::body_limit) {
      return {413, absl::StrCat("the request's body is over the limit of ",
                                max_body_bytes, " bytes")};
    }
    return {400, "the request is not valid HTTP/1.1: " + error.message()};
  }

  Result Take() {
    auto message = parser->release();
    Begin();
    absl::StatusOr<Target> target =
        ParseTarget({message.target().data(), message.target().size()});
    if (!target.ok()) {
      return Malformed{400, std::string(target.status().message())};
    }
    Complete complete{
        .request = {.method = std::string(message.method_string()),
                    .target = *std::move(target),
                    .body = std::move(message.body())},
        .http_1_0 = message.version() < 11,
        .keep_alive = message.keep_alive()};
    for (const auto& field : message) {
      complete.request.headers.emplace_back(field.name_string(), field.value());
    }
    return complete;
  }

  const int64_t max_header_bytes;
  const int64_t max_body_bytes;
  beast::flat_buffer input;
  std::optional<beast::http::request_parser<beast::http::string_body>> parser;
  int64_t header_bytes = 0;
};

RequestParser::RequestParser(int64_t max_header_bytes, int64_t max_body_bytes)
    : state_(new State{max_header_bytes, max_body_bytes}) {
  state_->Begin();
}

RequestParser::~RequestParser() = default;

void RequestParser::Add(absl::string_view bytes) {
  state_->input.commit(
      bytes.copy(static_cast<char*>(state_->input.prepare(bytes.size()).data()),
                 bytes.size()));
}

RequestParser::Result RequestParser::Parse() {
  State& state = *state_;
  Incomplete incomplete;
  while (unparsed_bytes() > 0) {
    const bool had_header = state.parser->is_header_done();
    ErrorCode error;
    const size_t used = state.parser->put(state.input.data(), error);
    state.input.consume(used);
    // Beast counts only what it has not yet parsed against its limit, and puts
    // no bound on a chunk's extensions and trailers.
    if (!had_header) state.header_bytes += used;
    if (state.header_bytes > state.max_header_bytes ||
        unparsed_bytes() >
            state.max_header_bytes + state.max_body_bytes + kSpareBytes) {
      error = beast::http::error::header_limit;
    }
    if (error == beast::http::error::need_more) break;
    if (error) return state.Explain(error);
    if (state.parser->is_done()) return state.Take();
    if (!had_header &&
        beast::iequals(state.parser->get()["Expect"], "100-continue")) {
      incomplete.expects_continue = true;
    }
  }
  return incomplete;
}

int64_t RequestParser::unparsed_bytes() const { return state_->input.size(); }

absl::string_view ReasonPhrase(int status) {
  const auto phrase = obsolete_reason(beast::http::int_to_status(status));
  return {phrase.data(), phrase.size()};
}

}  // namespace segue::http
