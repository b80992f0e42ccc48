// The etcd flags, a line for each.

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/status.h"
#include "coordinator/ha/etcd/options.h"
#include "tests/fuzz/fuzz_target.h"

namespace segue {

void Fuzz(absl::string_view input) {
  const std::vector<std::string> lines = absl::StrSplit(input, '\n');
  std::map<std::string, std::string> values;
  for (size_t i = 0; i < lines.size() && i < etcd::Flags().size(); ++i) {
    values[etcd::Flags()[i].name] = lines[i];
  }
  const absl::StatusOr<etcd::Options> options = etcd::ParseOptions(values);
  if (!options.ok() || !options->enabled()) return;
  SEGUE_CHECK(!options->prefix.empty() && options->lease >= absl::Seconds(2));
  for (const std::string& endpoint : options->endpoints) {
    SEGUE_CHECK(ParseListenAddress(endpoint).ok());
  }
  values["etcd"] = absl::StrJoin(options->endpoints, ",");
  SEGUE_CHECK(etcd::ParseOptions(values).value().endpoints ==
              options->endpoints);
}

}  // namespace segue
