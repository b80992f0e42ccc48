#include "tools/bench/synthetic_clip.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <random>

#include "common/model/clip_index.h"

namespace segue {
namespace {

constexpr double kAlignedKeyframeSeconds = 0.16;
constexpr double kGroupSeconds = 2;
constexpr double kGroupJitter = 0.15;
constexpr double kFragmentSeconds = 1.0 / 3;
constexpr double kKeyframeShare = 0.12;
constexpr int kVariableClipSeconds = 20;
constexpr int kVariableFragmentsPerSecond = 4;

int64_t AtLeastOne(double value) {
  return std::max<int64_t>(1, std::llround(value));
}

// A `keyframe_bytes` of 0 means that the fragment has no keyframe.
void AddFragment(v1::ClipIndex& index, int64_t bytes, double seconds,
                 double keyframe_bytes) {
  index.add_fragment_bytes(bytes);
  index.add_fragment_duration_us(AtLeastOne(seconds * 1e6));
  index.add_fragment_keyframe_bytes(
      keyframe_bytes > 0 ? std::min(bytes, AtLeastOne(keyframe_bytes)) : 0);
}

}  // namespace

void FillSynthetic(uint64_t seed, int64_t offset, absl::Span<char> into) {
  const auto word_at = [first = seed + offset](size_t at) {
    const uint64_t word = (first + at) * 0x9e3779b97f4a7c15;
    return word ^ word >> 29;
  };
  size_t at = 0;
  for (; at + sizeof(uint64_t) <= into.size(); at += sizeof(uint64_t)) {
    const uint64_t word = word_at(at);
    std::memcpy(&into[at], &word, sizeof(word));
  }
  const uint64_t last = word_at(at);
  if (at < into.size()) std::memcpy(&into[at], &last, into.size() - at);
}

bool MatchesSynthetic(uint64_t seed, int64_t offset, const absl::Cord& data) {
  char expected[4096];
  for (absl::string_view chunk : data.Chunks()) {
    while (!chunk.empty()) {
      const int64_t skipped = offset % int64_t{sizeof(uint64_t)};
      const size_t size = std::min(chunk.size(), sizeof(expected) - skipped);
      FillSynthetic(seed, offset - skipped, {expected, skipped + size});
      if (std::memcmp(expected + skipped, chunk.data(), size) != 0)
        return false;
      chunk.remove_prefix(size);
      offset += static_cast<int64_t>(size);
    }
  }
  return true;
}

v1::ClipIndex BlockAlignedIndex(double bytes_per_second, int64_t blocks,
                                int64_t block_bytes) {
  v1::ClipIndex index;
  for (int64_t block = 0; block < blocks; ++block) {
    AddFragment(index, block_bytes,
                static_cast<double>(block_bytes) / bytes_per_second,
                bytes_per_second * kAlignedKeyframeSeconds);
  }
  return index;
}

v1::ClipIndex Mp4LikeIndex(double bytes_per_second, int64_t bytes,
                           uint64_t seed) {
  std::mt19937_64 random(seed);
  std::uniform_real_distribution jitter(1 - kGroupJitter, 1 + kGroupJitter);
  // Times are rounded from the clip's start, so that errors do not add up.
  const auto seconds_at = [bytes_per_second](int64_t offset) {
    return std::round(1e6 * static_cast<double>(offset) / bytes_per_second) /
           1e6;
  };
  v1::ClipIndex index;
  for (int64_t start = 0; start < bytes;) {
    const int64_t group =
        std::min(bytes - start,
                 AtLeastOne(bytes_per_second * kGroupSeconds * jitter(random)));
    const int64_t parts =
        std::min(group, AtLeastOne(seconds_at(group) / kFragmentSeconds));
    for (int64_t part = 0; part < parts; ++part) {
      const int64_t from = start + group * part / parts;
      const int64_t to = start + group * (part + 1) / parts;
      AddFragment(index, to - from, seconds_at(to) - seconds_at(from),
                  part == 0 ? kKeyframeShare * static_cast<double>(group) : 0);
    }
    start += group;
  }
  return index;
}

v1::ClipIndex VariableRateIndex(double bytes_per_second, int64_t least_bytes,
                                uint64_t seed) {
  std::mt19937_64 random(seed);
  v1::ClipIndex index;
  int64_t total = 0;
  for (int second = 0; second < kVariableClipSeconds || total < least_bytes;
       ++second) {
    const double rate =
        bytes_per_second * std::uniform_real_distribution(0.5, 1.5)(random);
    for (int part = 0; part < kVariableFragmentsPerSecond; ++part) {
      const int64_t bytes = 1 + std::llround(rate * (part == 0 ? 0.4 : 0.2));
      AddFragment(index, bytes, 1.0 / kVariableFragmentsPerSecond,
                  part == 0 ? kKeyframeShare * kGroupSeconds * rate : 0);
      total += bytes;
    }
  }
  return index;
}

ClipSource SyntheticClip(const std::string& name, v1::ClipIndex index,
                         uint64_t seed) {
  ClipSource source{.index = std::move(index)};
  source.begin.set_name(name);
  source.index.set_version(kClipIndexVersion);
  source.read_video = [seed](int64_t offset, absl::Span<char> into) {
    FillSynthetic(seed, offset, into);
    return absl::OkStatus();
  };
  return source;
}

}  // namespace segue
