// Lets something that is retried for ever log each cause of failure once.
#pragma once

#include <set>
#include <string>

#include "absl/strings/string_view.h"

namespace segue {

class LogDedup {
 public:
  // True for a cause not seen since Forget(), up to kMaxCauses different ones.
  bool IsNew(absl::string_view cause) {
    return seen_.size() < kMaxCauses && seen_.emplace(cause).second;
  }
  void Forget() { seen_.clear(); }

 private:
  static constexpr size_t kMaxCauses = 32;

  std::set<std::string> seen_;
};

}  // namespace segue
