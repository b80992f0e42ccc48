#include "network_node/http/node_address.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "common/runtime/advertise.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/random.h"

namespace segue::http {
namespace {

constexpr size_t kTagDigits = 8;
constexpr size_t kRandomDigits = 32;

}  // namespace

std::string NodeTag(absl::string_view name) {
  return absl::StrCat(absl::Hex(Crc32c(name), absl::kZeroPad8));
}

NodeAddress::NodeAddress(absl::string_view name, const std::string& public_url)
    : tag_(NodeTag(name)), prefix_(PathOfUrl(public_url)) {}

std::string NodeAddress::NewId() const { return tag_ + RandomToken(); }

std::optional<std::string> NodeAddress::OtherOwner(absl::string_view id) const {
  const absl::string_view tag = id.substr(0, kTagDigits);
  if (id.size() != kTagDigits + kRandomDigits || tag == tag_) {
    return std::nullopt;
  }
  return std::string(tag);
}

std::string NodeAddress::PublicPath(const Request& request,
                                    absl::string_view path) const {
  const std::string forwarded =
      request.Header("X-Forwarded-Prefix").value_or("");
  return absl::StrCat(
      absl::StripSuffix(IsPathPrefix(forwarded) ? forwarded : prefix_, "/"),
      path);
}

}  // namespace segue::http
