// Calls etcd, through whichever of its members answers.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "coordinator/ha/etcd/options.h"
#include "etcd/etcd.pb.h"

namespace segue::etcd {

namespace pb = ::etcdserverpb;

// How long a call is retried for.
struct RetryPolicy {
  absl::Duration limit;
  // If set, it is asked often, and ends the call by returning false.
  std::function<bool()> still_wanted;
  // This is short, to leave a frozen member soon. It doubles with each round of
  // members that passes without an answer, in case all are merely slow.
  absl::Duration first_timeout = absl::Milliseconds(700);
};

// Safe to use from several threads, but not from its own loop.
class Client {
 public:
  // Reads the TLS files. It connects when first used.
  static absl::StatusOr<std::unique_ptr<Client>> Make(const Options& options);
  ~Client() { loop_.Stop(); }

  // Repeats the request after any transient failure, so it must be safe to
  // apply twice. Unavailable if etcd never answered; it may still apply the
  // request.
  template <typename Response, typename Request>
  absl::StatusOr<Response> Call(const Request& request,
                                const RetryPolicy& retry) {
    Response answer;
    const absl::Status status = Retry(retry, [&](absl::Duration timeout,
                                                 const Done& done) {
      return channel_.Call<Response>(
          request, timeout, [&answer, done](absl::StatusOr<Response> response) {
            if (!response.ok()) return done(response.status());
            answer = *std::move(response);
            done(absl::OkStatus());
          });
    });
    if (!status.ok()) return status;
    return answer;
  }

  // Returns nullopt if the key is absent.
  absl::StatusOr<std::optional<pb::KeyValue>> Get(const std::string& key,
                                                  const RetryPolicy& retry);

  const Options& options() const { return options_; }
  const Keys& keys() const { return keys_; }
  // The channel belongs to this loop.
  EventLoop& loop() { return loop_; }
  rpc::Channel& channel() { return channel_; }

 private:
  using Done = std::function<void(const absl::Status&)>;
  // Runs on the loop.
  using Attempt = std::function<rpc::CallHandle(absl::Duration, const Done&)>;

  Client(const Options& options, const rpc::Channel::Outsider& outsider);

  absl::Status Retry(const RetryPolicy& retry, const Attempt& attempt);

  const Options options_;
  const Keys keys_;
  EventLoop loop_;
  rpc::Channel channel_;
};

// The error for an etcd that has reached its quota, which says how to make
// room. Client::Call() returns it in place of etcd's own.
absl::Status FullError(const Options& options);
bool IsFull(const absl::Status& status);

// The first key after all those with this prefix.
std::string EndOf(std::string prefix);

// These build the conditions and operations of a transaction.
pb::Compare CreatedAt(const std::string& key, int64_t revision);
pb::RequestOp Read(const std::string& key, const std::string& end = "");
pb::RequestOp Put(const std::string& key, const std::string& value,
                  int64_t lease = 0);
pb::RequestOp Delete(const std::string& key, const std::string& end = "");

}  // namespace segue::etcd
