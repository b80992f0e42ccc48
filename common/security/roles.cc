#include "common/security/roles.h"

#include "absl/strings/str_cat.h"

namespace segue::security {

Roles RoleNamed(absl::string_view name) {
  for (const auto& [role, known] : kRoleNames) {
    if (name == known) return role;
  }
  return 0;
}

std::string FormatRoles(Roles roles, absl::string_view separator) {
  std::string text;
  for (const auto& [role, name] : kRoleNames) {
    if ((roles & role) == 0) continue;
    absl::StrAppend(&text, text.empty() ? "" : separator, name);
  }
  return text.empty() ? "none" : text;
}

}  // namespace segue::security
