#include "common/http/error_json.h"

#include <nlohmann/json.hpp>

namespace segue::http {

std::string ErrorJson(absl::string_view reason) {
  return nlohmann::json({{"error", std::string(reason)}})
      .dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace segue::http
