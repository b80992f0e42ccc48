// Shows a command's progress on standard error.
#pragma once

#include <string>

#include "absl/time/time.h"

namespace segue {

// On a terminal the line is rewritten in place and cleared at the end.
// Elsewhere it is printed every few seconds, so a quick command prints none.
class Progress {
 public:
  Progress();
  ~Progress() { Clear(); }

  void Show(const std::string& text);
  // Shows "label 42%" for a share of 0.42.
  void Show(const std::string& label, double share);
  void Clear();

 private:
  const bool terminal_;
  bool showing_ = false;
  absl::Time next_;
};

}  // namespace segue
