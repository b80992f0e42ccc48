// Joins the bytes of consecutive fetches.
#pragma once

#include <algorithm>
#include <cstdint>
#include <iterator>

#include "absl/strings/cord.h"
#include "network_node/fetch/fetcher.h"

namespace segue {

// The clip's bytes from `from` up to `to`, as far as they have arrived without
// a gap. `fetches` are pointers to fetches, in the order of their offsets.
template <typename Fetches>
absl::Cord FetchedBytes(const Fetches& fetches, int64_t from, int64_t to) {
  absl::Cord bytes;
  for (const auto& fetch : fetches) {
    const int64_t at = from + std::ssize(bytes);
    if (fetch->begin() <= at && at < std::min(to, fetch->arrived())) {
      bytes.Append(fetch->Bytes(at, to));
    }
  }
  return bytes;
}

}  // namespace segue
