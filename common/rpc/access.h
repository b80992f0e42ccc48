// Who may call each RPC of a secured cluster, and who may answer it.
#pragma once

#include <optional>

#include "absl/strings/string_view.h"
#include "common/security/roles.h"

namespace segue::rpc {

struct Access {
  // The caller's certificate must have one of these roles.
  security::Roles roles = 0;
  // The RPC is for viewers, so `roles` does not apply. Its handler must check
  // the call's AccessScope.
  bool viewers = false;
  // For health checks alone.
  bool anyone = false;
};

// `path` is like "/segue.v1.Storage/Read". Nobody may call an RPC that has no
// rule.
std::optional<Access> AccessTo(absl::string_view path);

// The role that the certificate of a server must have for it to be sent this
// RPC. It is 0 for an RPC that is not Segue's.
security::Roles ServerRoleFor(absl::string_view path);

}  // namespace segue::rpc
