#include "coordinator/ha/etcd/options.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"

namespace segue::etcd {
namespace {

constexpr size_t kMaxPrefixBytes = 200;

absl::Status Bad(absl::string_view message) {
  return absl::InvalidArgumentError(message);
}

bool IsHostCharacter(char c) {
  return absl::ascii_isalnum(c) || absl::StrContains("-._:[]", c);
}

// `tls` comes in as what a URL without a scheme means.
absl::StatusOr<std::string> ParseUrl(absl::string_view url, bool& tls) {
  absl::string_view rest = absl::StripAsciiWhitespace(url);
  if (absl::ConsumePrefix(&rest, "https://")) {
    tls = true;
  } else if (absl::ConsumePrefix(&rest, "http://")) {
    tls = false;
  }
  std::string endpoint(absl::StripSuffix(rest, "/"));
  if (!absl::StrContains(endpoint, ':') || endpoint.ends_with(']')) {
    endpoint += ":2379";
  }
  const absl::StatusOr<ListenAddress> address = ParseListenAddress(endpoint);
  if (!address.ok() || address->port == 0 ||
      !std::all_of(endpoint.begin(), endpoint.end(), IsHostCharacter)) {
    // It is not repeated, since a URL may hold a password.
    return Bad("--etcd takes URLs like http://127.0.0.1:2379, with commas");
  }
  return endpoint;
}

absl::Status ParseEndpoints(const std::string& urls, Options& options) {
  const bool has_files =
      !options.authority_file.empty() || !options.certificate_file.empty();
  for (absl::string_view url : absl::StrSplit(urls, ',')) {
    bool tls = has_files;
    ASSIGN_OR_RETURN(std::string endpoint, ParseUrl(url, tls));
    if (options.enabled() && tls != options.tls) {
      return Bad("--etcd's URLs must be all http or all https");
    }
    options.tls = tls;
    options.endpoints.push_back(std::move(endpoint));
  }
  if (has_files && !options.tls) {
    return Bad("--etcd-ca and --etcd-cert need https URLs in --etcd");
  }
  return absl::OkStatus();
}

absl::Status CheckPrefix(const std::string& prefix) {
  if (prefix.empty() || prefix.size() > kMaxPrefixBytes ||
      prefix.ends_with('/') ||
      !std::all_of(prefix.begin(), prefix.end(), absl::ascii_isgraph)) {
    return Bad("--etcd-prefix is up to 200 ASCII characters, like /segue");
  }
  // Its keys would lie among those of a cluster with a shorter prefix.
  const Keys inner("");
  for (const std::string& part :
       {inner.coordinators, inner.journal, inner.records}) {
    if (absl::StrContains(prefix + "/", part)) {
      return Bad(absl::StrCat("--etcd-prefix cannot contain ", part));
    }
  }
  return absl::OkStatus();
}

}  // namespace

std::string Options::Name() const {
  return absl::StrCat("etcd at ", absl::StrJoin(endpoints, ","));
}

std::string Options::Place() const {
  return absl::StrCat(Name(), " under ", prefix);
}

const std::vector<Flag>& Flags() {
  static const auto& flags = *new std::vector<Flag>{
      {"etcd", "",
       "Keep the catalog and elect a leader in etcd: its URLs, with commas"},
      {"etcd-prefix", "",
       "Of the cluster's keys in etcd: /segue, but `up` makes a unique one"},
      {"etcd-ca", "", "PEM file of the authority behind etcd's certificate"},
      {"etcd-cert", "", "PEM file of the certificate to show etcd"},
      {"etcd-key", "", "PEM file of that certificate's key"},
      {"etcd-lease", "2s", "How long a silent leader keeps its place"},
      {"etcd-history", "5m",
       "Compact away etcd's older revisions; 0 leaves that to etcd"}};
  return flags;
}

absl::StatusOr<Options> ParseOptions(
    const std::map<std::string, std::string>& values) {
  const auto value = [&values](const std::string& name) {
    const auto found = values.find(name);
    return found == values.end() ? std::string() : found->second;
  };
  Options options;
  if (value("etcd").empty()) {
    for (const Flag& flag : Flags()) {
      if (value(flag.name).empty()) continue;
      return Bad(absl::StrCat("--", flag.name, " needs --etcd"));
    }
    return options;
  }
  options.authority_file = value("etcd-ca");
  options.certificate_file = value("etcd-cert");
  options.key_file = value("etcd-key");
  if (options.certificate_file.empty() != options.key_file.empty()) {
    return Bad("give both --etcd-cert and --etcd-key, or neither");
  }
  RETURN_IF_ERROR(ParseEndpoints(value("etcd"), options));
  if (const std::string prefix = value("etcd-prefix"); !prefix.empty()) {
    options.prefix = std::string(absl::StripSuffix(prefix, "/"));
    RETURN_IF_ERROR(CheckPrefix(options.prefix));
  }
  for (const auto& [name, time] : {std::pair("etcd-lease", &options.lease),
                                   {"etcd-history", &options.history}}) {
    if (value(name).empty()) continue;
    const absl::StatusOr<absl::Duration> parsed = ParseTime(value(name));
    if (!parsed.ok()) {
      return Bad(absl::StrCat("--", name, ": ", parsed.status().message()));
    }
    *time = *parsed;
  }
  if (options.lease < absl::Seconds(2) || options.lease > absl::Minutes(10) ||
      options.lease % absl::Seconds(1) != absl::ZeroDuration()) {
    return Bad("--etcd-lease is whole seconds, from 2 to 600");
  }
  return options;
}

Keys::Keys(const std::string& prefix)
    : format(prefix + "/format"),
      leader(prefix + "/leader"),
      last_write(prefix + "/last-write"),
      journal_complete(prefix + "/journal-complete"),
      coordinators(prefix + "/coordinators/"),
      journal(prefix + "/journal/"),
      records(prefix + "/records/") {}

}  // namespace segue::etcd
