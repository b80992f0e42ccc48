// A program that runs beside a test.
#pragma once

#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/str_cat.h"
#include "tools/system/subprocess.h"

namespace segue {

// It is killed when this is destroyed.
class Background {
 public:
  explicit Background(const std::vector<std::string>& argv)
      : thread_([this, argv](const std::stop_token& stop) {
          const auto note = [this](absl::string_view line) {
            const std::lock_guard lock(mutex_);
            absl::StrAppend(&log_, line, "\n");
          };
          note(RunProcess(
                   argv, {.on_error_line = note,
                          .keep_going = [&] { return !stop.stop_requested(); }})
                   .status()
                   .message());
        }) {}

  // Its stderr so far.
  std::string log() const {
    const std::lock_guard lock(mutex_);
    return log_;
  }

 private:
  mutable std::mutex mutex_;
  std::string log_;
  std::jthread thread_;
};

}  // namespace segue
