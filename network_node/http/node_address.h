// How clients name things on this node, whichever proxy or node they reach.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "common/http/message.h"

namespace segue::http {

// The start of every id that the node with this name gives out.
std::string NodeTag(absl::string_view name);

class NodeAddress {
 public:
  // `public_url` may be empty.
  NodeAddress(absl::string_view name, const std::string& public_url);

  // Returns this node's tag and 128 random bits, in hexadecimal.
  std::string NewId() const;
  // Returns the tag in `id`, if it is that of another node.
  std::optional<std::string> OtherOwner(absl::string_view id) const;

  // Returns `path` as the client must write it: after the prefix that a proxy
  // gives in X-Forwarded-Prefix, or else after the public URL's path.
  std::string PublicPath(const Request& request, absl::string_view path) const;

 private:
  const std::string tag_;
  const std::string prefix_;
};

}  // namespace segue::http
