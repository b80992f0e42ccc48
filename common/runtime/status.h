// Helpers that pass errors up, and that abort on a broken invariant.
#pragma once

#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace segue {

// "context: message", with the same code. OK stays OK.
absl::Status Annotate(const absl::Status& status, absl::string_view context);

// The current errno as a status: "context: No such file or directory".
absl::Status ErrnoStatus(absl::string_view context);

[[noreturn]] void InvariantFailed(const char* condition, const char* file,
                                  int line);

}  // namespace segue

// Aborts, in every build, on a bug in Segue. Never use it for outside failures.
#define SEGUE_CHECK(condition)        \
  ((condition) ? static_cast<void>(0) \
               : ::segue::InvariantFailed(#condition, __FILE__, __LINE__))

#define RETURN_IF_ERROR(expression)                                   \
  do {                                                                \
    if (absl::Status segue_error = (expression); !segue_error.ok()) { \
      return segue_error;                                             \
    }                                                                 \
  } while (false)

#define SEGUE_JOIN_INNER(a, b) a##b
#define SEGUE_JOIN(a, b) SEGUE_JOIN_INNER(a, b)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define ASSIGN_OR_RETURN(target, expression)         \
  auto SEGUE_JOIN(result_, __LINE__) = (expression); \
  if (!SEGUE_JOIN(result_, __LINE__).ok()) {         \
    return SEGUE_JOIN(result_, __LINE__).status();   \
  }                                                  \
  target = *std::move(SEGUE_JOIN(result_, __LINE__))
// NOLINTEND(bugprone-macro-parentheses)
