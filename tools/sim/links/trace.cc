#include "tools/sim/links/trace.h"

#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "tools/sim/seeded_random.h"

namespace segue::links {
namespace {

constexpr double kBytesPerKilobit = 125;
constexpr double kMaxValue = 1e9;
constexpr int kSyntheticSeconds = 600;

struct Mobility {
  double median_kbps = 0;
  // The spread of the rate's logarithm from one second to the next.
  double noise = 0;
  double mean_outage_seconds = 0;
};

// With mean 0 and variance 1.
double Bell(SeededRandom& random) {
  double sum = 0;
  for (int i = 0; i < 3; ++i) sum += 2 * random.Uniform() - 1;
  return sum;
}

// The rate wanders around a level. About every 150 s it falls to a fraction for
// some 15 s, and about every 100 s it stops.
Trace Mobile(const Mobility& mobility, uint64_t seed) {
  SeededRandom random(seed);
  const double level = mobility.median_kbps * std::exp(0.35 * Bell(random));
  double wander = 0.3 * Bell(random);
  double spell = 1;
  Trace trace;
  for (int second = 0; second < kSyntheticSeconds; ++second) {
    wander = 0.96 * wander + 0.1 * Bell(random);
    if (random.Below(spell < 1 ? 15 : 150) == 0) {
      spell = spell < 1 ? 1 : 0.15 + 0.35 * random.Uniform();
    }
    if (random.Below(100) == 0) {
      trace.push_back(
          {0.5 + (mobility.mean_outage_seconds - 0.5) * random.Exponential(),
           0});
    }
    trace.push_back({1, kBytesPerKilobit * level * spell *
                            std::exp(wander + mobility.noise * Bell(random))});
  }
  return trace;
}

}  // namespace

absl::StatusOr<Trace> ParseTrace(absl::string_view text) {
  Trace trace;
  int number = 0;
  bool carries = false;
  for (absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    const std::vector<absl::string_view> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    if (words.empty()) continue;
    double milliseconds = 0;
    double kbps = 0;
    const bool valid =
        words.size() == 2 && absl::SimpleAtod(words[0], &milliseconds) &&
        absl::SimpleAtod(words[1], &kbps) && milliseconds >= 1 &&
        milliseconds <= kMaxValue && kbps >= 0 && kbps <= kMaxValue;
    if (!valid) {
      return absl::InvalidArgumentError(absl::StrCat(
          "line ", number,
          " must hold milliseconds (1 to 1e9) and kb/s (0 to 1e9)"));
    }
    carries = carries || kbps > 0;
    trace.push_back({milliseconds / 1000, kbps * kBytesPerKilobit});
  }
  if (!carries) return absl::InvalidArgumentError("no line has a rate above 0");
  return trace;
}

Trace Synthetic3g(uint64_t seed) { return Mobile({1450, 0.2, 2}, seed); }

Trace Synthetic4g(uint64_t seed) { return Mobile({22'000, 0.35, 3.5}, seed); }

Trace SyntheticWifi(uint64_t seed) {
  SeededRandom random(seed);
  const double kbps = 20'000 * (1 + random.Uniform());
  return {{7 + 8 * random.Uniform(), kbps * kBytesPerKilobit}, {1.5, 0}};
}

}  // namespace segue::links
