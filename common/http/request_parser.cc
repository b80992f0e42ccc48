#include "common/http/request_parser.h"

#include <algorithm>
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

// Beast's string_body, but it does not reserve the whole Content-Length.
struct GrowingBody {
  using value_type = std::string;
  struct reader : beast::http::string_body::reader {
    using beast::http::string_body::reader::reader;
    static void init(const boost::optional<uint64_t>& /*length*/,
                     ErrorCode& error) {
      error = {};
    }
  };
};

}  // namespace

struct RequestParser::State {
  void Begin() {
    header_bytes = 0;
    parser.emplace();
    parser->header_limit(max_header_bytes);
    // The limit depends on the method, so it is set after the headers.
    parser->body_limit(boost::none);
  }

  // Parses the headers, a chunk's header or some of the body.
  ErrorCode Step() {
    // Beast counts only what it has not yet parsed against its limit, and puts
    // no bound on a chunk's extensions and trailers.
    const size_t window = max_header_bytes + max_body_bytes + kSpareBytes;
    const size_t offered = std::min(input.size(), window);
    const bool had_header = parser->is_header_done();
    ErrorCode error;
    const size_t used = parser->put(
        boost::asio::const_buffer(input.data().data(), offered), error);
    input.consume(used);
    if (!had_header) header_bytes += used;
    if (header_bytes > max_header_bytes ||
        (error == beast::http::error::need_more && offered == window)) {
      return beast::http::error::header_limit;
    }
    return error;
  }

  bool IsStreamed() const {
    const beast::http::verb method = parser->get().method();
    return method == beast::http::verb::put ||
           method == beast::http::verb::patch;
  }

  bool ExpectsContinue() const {
    return parser->get().version() >= 11 &&
           beast::iequals(parser->get()["Expect"], "100-continue");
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
    auto& message = parser->get();
    absl::StatusOr<Target> target =
        ParseTarget({message.target().data(), message.target().size()});
    if (!target.ok()) {
      return Malformed{400, std::string(target.status().message())};
    }
    Complete complete{
        .request = {.method = std::string(message.method_string()),
                    .target = *std::move(target),
                    .body = std::exchange(message.body(), {})},
        .http_1_0 = message.version() < 11,
        .keep_alive = message.keep_alive(),
        .expects_continue = !parser->is_done() && ExpectsContinue()};
    for (const auto& field : message) {
      complete.request.headers.emplace_back(field.name_string(), field.value());
    }
    in_body = !parser->is_done();
    if (!in_body) Begin();
    return complete;
  }

  const int64_t max_header_bytes;
  const int64_t max_body_bytes;
  beast::flat_buffer input;
  std::optional<beast::http::request_parser<GrowingBody>> parser;
  int64_t header_bytes = 0;
  bool in_body = false;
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
    const ErrorCode error = state.Step();
    if (error == beast::http::error::need_more) break;
    if (error) return state.Explain(error);
    if (state.IsStreamed()) {
      // Beast would take such a body for the next request.
      if (!state.parser->chunked() &&
          state.parser->get().count("Transfer-Encoding") > 0) {
        return Malformed{400, "the only Transfer-Encoding taken is chunked"};
      }
      return state.Take();
    }
    if (state.parser->is_done()) return state.Take();
    if (had_header) continue;
    if (state.parser->content_length().value_or(0) >
        static_cast<uint64_t>(state.max_body_bytes)) {
      return state.Explain(beast::http::error::body_limit);
    }
    state.parser->body_limit(state.max_body_bytes);
    incomplete.expects_continue = state.ExpectsContinue();
  }
  return incomplete;
}

bool RequestParser::in_body() const { return state_->in_body; }

std::variant<std::string, RequestParser::Malformed> RequestParser::ParseBody() {
  State& state = *state_;
  if (!state.in_body) return "";
  std::string& body = state.parser->get().body();
  body.reserve(state.input.size());
  while (unparsed_bytes() > 0 && !state.parser->is_done()) {
    const ErrorCode error = state.Step();
    if (error == beast::http::error::need_more) break;
    if (error) return state.Explain(error);
  }
  std::string part = std::exchange(body, {});
  if (state.parser->is_done()) {
    state.in_body = false;
    state.input.shrink_to_fit();
    state.Begin();
  }
  return part;
}

int64_t RequestParser::unparsed_bytes() const { return state_->input.size(); }

absl::string_view ReasonPhrase(int status) {
  const auto phrase = obsolete_reason(beast::http::int_to_status(status));
  return {phrase.data(), phrase.size()};
}

}  // namespace segue::http
