#include "tools/packager/ladder.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/model/clip_summary.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"

namespace segue::packager {
namespace {

constexpr int kLeastHeight = 16;
constexpr int kMostHeight = 4320;
constexpr int64_t kLeastRate = 10'000;
constexpr int64_t kMostRate = 500'000'000;
// An automatic ladder ends with the first rung that is at most this fast.
constexpr int64_t kLastAutomaticRate = 300'000;
constexpr int64_t kLeastAutomaticRate = 40'000;

// The usual heights, each with the least rate at which ordinary video looks
// better at that height than at the next.
constexpr Rung kUsualRungs[] = {
    {2160, 10'000'000}, {1440, 6'000'000}, {1080, 3'500'000}, {720, 1'500'000},
    {480, 900'000},     {360, 450'000},    {240, 200'000},    {144, 120'000}};

// The tallest usual rung that is at most `height` high, or else the last.
const Rung& UsualRung(int height) {
  return *std::find_if(std::begin(kUsualRungs), std::end(kUsualRungs) - 1,
                       [&](const Rung& rung) { return rung.height <= height; });
}

// More than this adds little to a picture of the height.
int64_t AmpleRate(int height) {
  return UsualRung(height).bits_per_second * 5 / 2;
}

int64_t WholeKilobits(int64_t rate) {
  return std::max(kLeastRate, rate / 1000 * 1000);
}

absl::StatusOr<int64_t> ParseRate(absl::string_view text) {
  const std::string lower = absl::AsciiStrToLower(text);
  absl::string_view number = lower;
  const double unit = absl::ConsumeSuffix(&number, "k")   ? 1e3
                      : absl::ConsumeSuffix(&number, "m") ? 1e6
                                                          : 1;
  double rate = 0;
  if (absl::SimpleAtod(number, &rate)) {
    rate *= unit;
  } else if (const auto bytes = ParseBytesPerSecond(text); bytes.ok()) {
    rate = 8 * *bytes;
  } else {
    return absl::InvalidArgumentError(
        "needs a rate in bits a second after the colon, such as 800k or 1.5M");
  }
  if (std::isnan(rate) || rate < kLeastRate || rate > kMostRate) {
    return absl::InvalidArgumentError("needs a rate from 10k to 500M");
  }
  return WholeKilobits(std::llround(rate));
}

absl::StatusOr<Rung> ParseRung(absl::string_view text) {
  const size_t colon = text.find(':');
  const std::string height =
      absl::AsciiStrToLower(absl::StripAsciiWhitespace(text.substr(0, colon)));
  Rung rung;
  if (!absl::SimpleAtoi(absl::StripSuffix(height, "p"), &rung.height)) {
    return absl::InvalidArgumentError(
        "is not a rendition; give auto, none, or a list with commas such as "
        "720p:3M,360p:800k");
  }
  if (rung.height < kLeastHeight || rung.height > kMostHeight ||
      rung.height % 2 != 0) {
    return absl::InvalidArgumentError(absl::StrCat(
        "needs an even height from ", kLeastHeight, " to ", kMostHeight));
  }
  if (colon != absl::string_view::npos) {
    ASSIGN_OR_RETURN(
        rung.bits_per_second,
        ParseRate(absl::StripAsciiWhitespace(text.substr(colon + 1))));
  }
  return rung;
}

// Each rung has about half the rate of the one above, and a smaller picture.
// Only the first may be as tall as the source.
std::vector<Rung> AutomaticRungs(const Rung& source) {
  // A source that makes do with few bits needs few at every height.
  const double need = std::min(
      1.0, static_cast<double>(source.bits_per_second) /
               static_cast<double>(UsualRung(source.height).bits_per_second));
  std::vector<Rung> rungs;
  int64_t rate = source.bits_per_second / 2;
  for (const Rung& usual : kUsualRungs) {
    if (rate < kLeastAutomaticRate) break;
    if (&usual != std::end(kUsualRungs) - 1 &&
        (usual.height > source.height ||
         static_cast<double>(rate) <
             need * static_cast<double>(usual.bits_per_second))) {
      continue;
    }
    rate = WholeKilobits(std::min(rate, AmpleRate(usual.height)));
    rungs.push_back({std::min(usual.height, source.height / 2 * 2), rate});
    if (rate <= kLastAutomaticRate) break;
    rate /= 2;
  }
  return rungs;
}

// At one quality, the rate grows about as the area to the power of 3/4.
int64_t DefaultRate(int height, const Rung& source) {
  const double share =
      std::min(0.5, std::pow(static_cast<double>(height) / source.height, 1.5));
  return WholeKilobits(std::min<int64_t>(
      AmpleRate(height),
      std::llround(share * static_cast<double>(source.bits_per_second))));
}

}  // namespace

std::string Rung::Name() const {
  if (bits_per_second == 0) return absl::StrCat(height, "p");
  const auto rate = static_cast<double>(bits_per_second);
  return rate < 1e6
             ? absl::StrCat(height, "p:", std::round(rate / 1e3), "k")
             : absl::StrCat(height, "p:", std::round(rate / 1e4) / 100, "M");
}

absl::StatusOr<LadderRequest> ParseLadder(absl::string_view text) {
  text = absl::StripAsciiWhitespace(text);
  LadderRequest request{.automatic = absl::EqualsIgnoreCase(text, "auto")};
  if (request.automatic || absl::EqualsIgnoreCase(text, "none")) return request;
  for (absl::string_view entry : absl::StrSplit(text, ',')) {
    entry = absl::StripAsciiWhitespace(entry);
    const auto refuse = [entry](absl::string_view why) {
      return absl::InvalidArgumentError(absl::StrCat("'", entry, "' ", why));
    };
    const absl::StatusOr<Rung> rung = ParseRung(entry);
    if (!rung.ok()) return refuse(rung.status().message());
    if (std::ranges::count(request.rungs, *rung) > 0) {
      return refuse("is listed twice");
    }
    if (std::ssize(request.rungs) == kMaxLowerRenditions) {
      return refuse(absl::StrCat("is one too many; a clip may have at most ",
                                 kMaxLowerRenditions, " lower renditions"));
    }
    request.rungs.push_back(*rung);
  }
  return request;
}

std::vector<Rung> PlanLadder(const LadderRequest& request, const Rung& source,
                             std::vector<std::string>& notices) {
  if (request.automatic) {
    std::vector<Rung> rungs = AutomaticRungs(source);
    if (rungs.empty()) {
      notices.push_back(absl::StrCat(
          "made no renditions, as the video is only ", source.Name()));
    }
    return rungs;
  }
  const auto leave_out = [&notices](const Rung& rung, const auto&... why) {
    notices.push_back(
        absl::StrCat("left out the rendition ", rung.Name(), why...));
  };
  std::vector<Rung> wanted;
  for (const Rung& asked : request.rungs) {
    Rung rung = asked;
    if (rung.bits_per_second == 0) {
      rung.bits_per_second = DefaultRate(rung.height, source);
    }
    if (rung.height > source.height ||
        rung.bits_per_second >= source.bits_per_second) {
      leave_out(asked, ", as the video is only ", source.Name());
    } else {
      wanted.push_back(rung);
    }
  }
  std::sort(wanted.begin(), wanted.end(), [](const Rung& a, const Rung& b) {
    return std::pair(a.bits_per_second, a.height) >
           std::pair(b.bits_per_second, b.height);
  });
  std::vector<Rung> rungs;
  for (const Rung& rung : wanted) {
    if (!rungs.empty() && rung.height > rungs.back().height) {
      leave_out(rung, ", which is taller but slower than ",
                rungs.back().Name());
    } else if (!rungs.empty() &&
               rung.bits_per_second == rungs.back().bits_per_second) {
      leave_out(rung, ", which has the rate of ", rungs.back().Name());
    } else {
      rungs.push_back(rung);
    }
  }
  return rungs;
}

}  // namespace segue::packager
