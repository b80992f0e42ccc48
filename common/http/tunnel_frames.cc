#include "common/http/tunnel_frames.h"

#include <limits>
#include <nlohmann/json.hpp>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/mp4/bytes.h"

namespace segue::http {

using Json = nlohmann::json;

absl::StatusOr<ClientFrame> ParseClientFrame(absl::string_view line) {
  const Json json = Json::parse(line.begin(), line.end(), nullptr, false);
  const auto id = json.find("id");
  if (id == json.end() || !id->is_number_unsigned() ||
      id->get<uint64_t>() > std::numeric_limits<uint32_t>::max()) {
    return absl::InvalidArgumentError(
        "a tunnel's frame must be a JSON object with an \"id\" of 32 bits");
  }
  ClientFrame frame{.id = id->get<uint32_t>()};
  if (json.contains("cancel")) return frame;

  Request request;
  std::string target;
  std::string authorization;
  for (const auto& [name, into] : {std::pair("method", &request.method),
                                   {"target", &target},
                                   {"authorization", &authorization},
                                   {"body", &request.body}}) {
    const auto field = json.find(name);
    if (field == json.end()) continue;
    if (!field->is_string()) {
      return absl::InvalidArgumentError(
          absl::StrCat("the \"", name, "\" of a tunnel's frame must be text"));
    }
    *into = field->get<std::string>();
  }
  absl::StatusOr<Target> parsed = ParseTarget(target);
  if (!parsed.ok()) {
    frame.request.emplace(parsed.status());
    return frame;
  }
  request.target = *std::move(parsed);
  if (!authorization.empty()) {
    request.headers.emplace_back("Authorization", std::move(authorization));
  }
  frame.request.emplace(std::move(request));
  return frame;
}

absl::Cord ServerFrame(FrameKind kind, uint32_t id, absl::Cord payload) {
  absl::Cord frame(mp4::ByteWriter()
                       .U8(static_cast<uint8_t>(kind))
                       .U32(id)
                       .U32(payload.size())
                       .Take());
  frame.Append(std::move(payload));
  return frame;
}

absl::Cord HeadFrame(uint32_t id, int status, const Fields& headers) {
  Json head = {{"status", status}};
  for (const auto& [name, value] : headers) {
    head["headers"].push_back(Json::array({name, value}));
  }
  return ServerFrame(
      FrameKind::kHead, id,
      absl::Cord(head.dump(-1, ' ', false, Json::error_handler_t::replace)));
}

}  // namespace segue::http
