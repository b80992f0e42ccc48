#include "common/http/message.h"

#include <charconv>
#include <cstdint>
#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/status.h"

namespace segue::http {
namespace {

absl::StatusOr<std::string> PercentDecode(absl::string_view text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '%') {
      decoded += text[i];
      continue;
    }
    const absl::string_view digits = text.substr(i + 1, 2);
    uint8_t byte = 0;
    if (digits.size() < 2 ||
        std::from_chars(digits.begin(), digits.end(), byte, 16).ptr !=
            digits.end()) {
      return absl::InvalidArgumentError(
          "the URL has a % without two hexadecimal digits; write a percent "
          "sign as %25");
    }
    decoded += static_cast<char>(byte);
    i += 2;
  }
  return decoded;
}

absl::StatusOr<std::string> DecodeQueryPart(absl::string_view text) {
  return PercentDecode(absl::StrReplaceAll(text, {{"+", " "}}));
}

int HttpStatus(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kInvalidArgument:
    case absl::StatusCode::kOutOfRange:
      return 400;
    case absl::StatusCode::kUnauthenticated:
      return 401;
    case absl::StatusCode::kPermissionDenied:
      return 403;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kAborted:
    case absl::StatusCode::kAlreadyExists:
    case absl::StatusCode::kFailedPrecondition:
      return 409;
    case absl::StatusCode::kDeadlineExceeded:
    case absl::StatusCode::kResourceExhausted:
    case absl::StatusCode::kUnavailable:
      return 503;
    default:
      return 500;
  }
}

}  // namespace

std::optional<std::string> Target::Parameter(absl::string_view name) const {
  for (const auto& [key, value] : query) {
    if (key == name) return value;
  }
  return std::nullopt;
}

absl::StatusOr<Target> ParseTarget(absl::string_view text) {
  // Proxies send the whole URL (RFC 9112, 3.2.2).
  if (absl::ConsumePrefix(&text, "http://") ||
      absl::ConsumePrefix(&text, "https://")) {
    const size_t slash = text.find('/');
    text = slash == absl::string_view::npos ? "/" : text.substr(slash);
  }
  if (!absl::ConsumePrefix(&text, "/")) {
    return absl::InvalidArgumentError("the URL's path must begin with /");
  }
  using Halves = std::pair<absl::string_view, absl::string_view>;
  const Halves url = absl::StrSplit(text, absl::MaxSplits('?', 1));
  Target target;
  for (const absl::string_view part : absl::StrSplit(url.first, '/')) {
    ASSIGN_OR_RETURN(target.path.emplace_back(), PercentDecode(part));
  }
  for (const absl::string_view part :
       absl::StrSplit(url.second, '&', absl::SkipEmpty())) {
    const Halves parameter = absl::StrSplit(part, absl::MaxSplits('=', 1));
    auto& [name, value] = target.query.emplace_back();
    ASSIGN_OR_RETURN(name, DecodeQueryPart(parameter.first));
    ASSIGN_OR_RETURN(value, DecodeQueryPart(parameter.second));
  }
  return target;
}

std::string PercentEncode(absl::string_view text) {
  std::string encoded;
  for (const char c : text) {
    if (absl::ascii_isalnum(c) || absl::StrContains("-._~", c)) {
      encoded += c;
    } else {
      absl::StrAppendFormat(&encoded, "%%%02X", static_cast<unsigned char>(c));
    }
  }
  return encoded;
}

std::optional<std::string> Request::Header(absl::string_view name) const {
  std::optional<std::string> joined;
  for (const auto& [key, value] : headers) {
    if (!absl::EqualsIgnoreCase(key, name)) continue;
    joined = joined.has_value() ? absl::StrCat(*joined, ", ", value) : value;
  }
  return joined;
}

Response JsonResponse(std::string json, int status) {
  json += '\n';
  return {.status = status,
          .headers = {{"Content-Type", "application/json"},
                      {"Cache-Control", "no-store"}},
          .body = absl::Cord(std::move(json))};
}

Response ErrorResponse(int status, absl::string_view reason) {
  // The reason can quote a name from a URL, so it need not be UTF-8.
  Response response = JsonResponse(
      nlohmann::json({{"error", std::string(reason)}})
          .dump(-1, ' ', false, nlohmann::json::error_handler_t::replace),
      status);
  if (status == 401)
    response.headers.emplace_back("WWW-Authenticate", "Bearer");
  if (status == 429) response.headers.emplace_back("Retry-After", "1");
  if (status == 503) response.headers.emplace_back("Retry-After", "2");
  return response;
}

Response ErrorResponse(const absl::Status& failure) {
  return ErrorResponse(HttpStatus(failure.code()), failure.message());
}

}  // namespace segue::http
