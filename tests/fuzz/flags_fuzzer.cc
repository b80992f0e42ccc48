// Flags whose values have a syntax of their own. The input is NAME=VALUE, and
// the value goes to every parser.

#include <string>
#include <utility>

#include "absl/strings/str_split.h"
#include "common/runtime/advertise.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/status.h"
#include "coordinator/scheduling/papers/tuning.h"
#include "network_node/http/cors.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/sim/study/sweep.h"

namespace segue {

void Fuzz(absl::string_view input) {
  const std::pair<std::string, std::string> flag =
      absl::StrSplit(input, absl::MaxSplits('=', 1));
  const std::string& value = flag.second;

  if (const auto tuning = ParseTuning({flag}); tuning.ok()) {
    SEGUE_CHECK(tuning->bytes_per_second > 0 && tuning->partitions > 0);
    SEGUE_CHECK(tuning->busy_share > 0 && tuning->busy_share < 1);
  }
  if (const auto values = SweptValues(value); values.ok()) {
    SEGUE_CHECK(!values->empty() && values->size() <= 1000);
  }
  if (const auto cors = http::Cors::Allowing({value}); cors.ok()) {
    SEGUE_CHECK(cors->Allows("null", {}) == (value == "*"));
  }

  const std::vector<std::string> machine = {"10.0.0.1"};
  for (const auto& address :
       {AdvertisedAddress(value, "", machine),
        AdvertisedAddress("0.0.0.0:7000", value, machine)}) {
    SEGUE_CHECK(!address.ok() || ParseListenAddress(*address).ok());
  }
  const auto url = AdvertisedUrl("http://0.0.0.0:80", value, "", machine);
  SEGUE_CHECK(!url.ok() || (url->starts_with("http") && !url->ends_with('/')));
}

}  // namespace segue
