// The roles that a certificate can give to its holder.
#pragma once

#include <array>
#include <string>
#include <utility>

#include "absl/strings/string_view.h"

namespace segue::security {

// A set of the bits below.
using Roles = unsigned;

inline constexpr Roles kCoordinator = 1;
inline constexpr Roles kStorage = 2;
inline constexpr Roles kNetwork = 4;
inline constexpr Roles kOperator = 8;
// Packages uploaded files and changes the library. No machine has it by
// default.
inline constexpr Roles kIngest = 16;
inline constexpr Roles kAnyNode = kCoordinator | kStorage | kNetwork;

// Each is an organisational unit in the certificate's subject.
inline constexpr std::array<std::pair<Roles, absl::string_view>, 5> kRoleNames =
    {{{kCoordinator, "coordinator"},
      {kStorage, "storage"},
      {kNetwork, "network"},
      {kOperator, "operator"},
      {kIngest, "ingest"}}};

// 0 for an unknown name.
Roles RoleNamed(absl::string_view name);
// Joins the roles' names, as in "storage or operator".
std::string FormatRoles(Roles roles, absl::string_view separator);

}  // namespace segue::security
