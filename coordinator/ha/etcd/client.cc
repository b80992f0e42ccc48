#include "coordinator/ha/etcd/client.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/synchronization/notification.h"
#include "absl/time/clock.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"

namespace segue::etcd {
namespace {

constexpr char kSpaceExceeded[] = "database space exceeded";
constexpr absl::Duration kBetweenRounds = absl::Milliseconds(50);
constexpr absl::Duration kCheckEvery = absl::Milliseconds(20);

bool IsTransient(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
         absl::IsCancelled(status) || absl::IsUnknown(status) ||
         absl::IsInternal(status) ||
         absl::StrContains(status.message(), "too many requests");
}

absl::StatusOr<std::string> ReadPem(const std::string& path,
                                    absl::string_view holding) {
  if (path.empty()) return "";
  ASSIGN_OR_RETURN(std::string pem, ReadFile(path));
  if (absl::StrContains(pem, absl::StrCat(holding, "-----"))) return pem;
  return absl::InvalidArgumentError(
      absl::StrCat(path, " does not hold a PEM ", holding));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Client>> Client::Make(const Options& options) {
  rpc::Channel::Outsider outsider{.tls = options.tls};
  ASSIGN_OR_RETURN(outsider.authority,
                   ReadPem(options.authority_file, "CERTIFICATE"));
  ASSIGN_OR_RETURN(outsider.certificate,
                   ReadPem(options.certificate_file, "CERTIFICATE"));
  ASSIGN_OR_RETURN(outsider.key, ReadPem(options.key_file, "PRIVATE KEY"));
  return std::unique_ptr<Client>(new Client(options, outsider));
}

Client::Client(const Options& options, const rpc::Channel::Outsider& outsider)
    : options_(options),
      keys_(options.prefix),
      channel_(loop_, absl::StrJoin(options.endpoints, ","), outsider) {}

absl::Status Client::Retry(const RetryPolicy& retry, const Attempt& attempt) {
  const absl::Time deadline = MonotonicNow() + retry.limit;
  const auto wanted = [&] {
    return MonotonicNow() < deadline &&
           (!retry.still_wanted || retry.still_wanted());
  };
  absl::Status status = absl::DeadlineExceededError("it does not answer");
  absl::Duration timeout = retry.first_timeout;
  bool timed_out = false;
  for (int attempts = 1; wanted(); ++attempts) {
    absl::Notification answered;
    rpc::CallHandle call;
    loop_.Post([&] {
      call = attempt(timeout, [&](const absl::Status& outcome) {
        status = outcome;
        answered.Notify();
      });
    });
    while (!answered.WaitForNotificationWithTimeout(kCheckEvery) && wanted()) {
    }
    loop_.Run([&call] { call = {}; });
    if (IsFull(status)) return FullError(options_);
    if (!IsTransient(status)) return Annotate(status, options_.Name());
    timed_out |= absl::IsDeadlineExceeded(status);
    if (attempts % channel_.peers() != 0) continue;
    if (std::exchange(timed_out, false)) timeout *= 2;
    absl::SleepFor(kBetweenRounds);
  }
  return absl::UnavailableError(absl::StrCat(
      options_.Name(), " is down or out of reach: ", status.message()));
}

absl::StatusOr<std::optional<pb::KeyValue>> Client::Get(
    const std::string& key, const RetryPolicy& retry) {
  ASSIGN_OR_RETURN(pb::RangeResponse found,
                   Call<pb::RangeResponse>(Read(key).request_range(), retry));
  if (found.kvs().empty()) return std::nullopt;
  return std::move(*found.mutable_kvs(0));
}

absl::Status FullError(const Options& options) {
  std::string command = "segue reclaim-etcd --etcd ";
  absl::StrAppend(
      &command, absl::StrJoin(options.endpoints, ",",
                              [&](std::string* out, const std::string& member) {
                                absl::StrAppend(
                                    out, options.tls ? "https://" : "http://",
                                    member);
                              }));
  for (const auto& [flag, file] :
       {std::pair(" --etcd-ca ", options.authority_file),
        {" --etcd-cert ", options.certificate_file},
        {" --etcd-key ", options.key_file}}) {
    if (!file.empty()) absl::StrAppend(&command, flag, file);
  }
  return absl::ResourceExhaustedError(
      absl::StrCat("etcd is full (", kSpaceExceeded,
                   ") and refuses every change, even a removal; `", command,
                   "` makes room"));
}

bool IsFull(const absl::Status& status) {
  return absl::IsResourceExhausted(status) &&
         absl::StrContains(status.message(), kSpaceExceeded);
}

std::string EndOf(std::string prefix) {
  while (prefix.back() == '\xff') prefix.pop_back();
  prefix.back() = static_cast<char>(prefix.back() + 1);
  return prefix;
}

pb::Compare CreatedAt(const std::string& key, int64_t revision) {
  pb::Compare compare;
  compare.set_target(pb::Compare::CREATE);
  compare.set_key(key);
  compare.set_create_revision(revision);
  return compare;
}

pb::RequestOp Read(const std::string& key, const std::string& end) {
  pb::RequestOp op;
  op.mutable_request_range()->set_key(key);
  op.mutable_request_range()->set_range_end(end);
  return op;
}

pb::RequestOp Put(const std::string& key, const std::string& value,
                  int64_t lease) {
  pb::RequestOp op;
  op.mutable_request_put()->set_key(key);
  op.mutable_request_put()->set_value(value);
  op.mutable_request_put()->set_lease(lease);
  return op;
}

pb::RequestOp Delete(const std::string& key, const std::string& end) {
  pb::RequestOp op;
  op.mutable_request_delete_range()->set_key(key);
  op.mutable_request_delete_range()->set_range_end(end);
  return op;
}

}  // namespace segue::etcd
