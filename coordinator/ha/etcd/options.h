// Which etcd a cluster uses, and which of its keys.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace segue::etcd {

struct Options {
  bool enabled() const { return !endpoints.empty(); }
  // "etcd at HOST:PORT,HOST:PORT"
  std::string Name() const;
  // Name(), followed by the prefix.
  std::string Place() const;

  // HOST:PORT of each member.
  std::vector<std::string> endpoints;
  // Every key begins with this and a slash.
  std::string prefix = "/segue";
  bool tls = false;
  // PEM files. Without the first, the system's authorities are trusted.
  std::string authority_file;
  std::string certificate_file;
  std::string key_file;
  // How long a silent leader keeps its place. Whole seconds.
  absl::Duration lease = absl::Seconds(2);
  // Older revisions are compacted away; 0 leaves that to etcd.
  absl::Duration history = absl::Minutes(5);
};

struct Flag {
  // The name has no leading dashes.
  const char* name;
  const char* usual;
  const char* help;
};
const std::vector<Flag>& Flags();

// Parses the values of those flags as typed, by name. Empty or absent means the
// default. InvalidArgument names the flag at fault.
absl::StatusOr<Options> ParseOptions(
    const std::map<std::string, std::string>& values);

// The keys under a prefix; docs/reference/formats.md describes them.
struct Keys {
  explicit Keys(const std::string& prefix);

  std::string format;
  std::string leader;
  std::string last_write;
  std::string journal_complete;
  // These end in a slash.
  std::string coordinators;
  std::string journal;
  std::string records;
};

}  // namespace segue::etcd
