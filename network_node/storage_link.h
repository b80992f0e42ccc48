// A network node's reads from one storage node.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "common/rpc/channel.h"
#include "segue/v1/pipe.pb.h"

namespace segue {

// Most reads share one long-lived call, the pipe. An urgent read makes a call
// of its own, so that it waits behind no other's bytes, and so does any read
// while the pipe is full or broken or the node has none.
class StorageLink {
 public:
  using Done = std::function<void(absl::StatusOr<absl::Cord>)>;

  // A read in progress. Destroying it cancels it.
  class Read {
   public:
    // `done` runs later, within 30 s, and may destroy the read.
    Read(StorageLink& link, v1::ReadRequest request, Done done);
    ~Read();

   private:
    friend class StorageLink;

    void CallAlone();
    void LeavePipe();
    void Finish(absl::StatusOr<absl::Cord> bytes);

    StorageLink& link_;
    const v1::ReadRequest request_;
    Done done_;
    // In the pipe; otherwise 0.
    uint64_t id_ = 0;
    Timer timeout_;
    rpc::CallHandle call_;
  };

  // Connects at once, so that the first read does not wait for that.
  StorageLink(EventLoop& loop, const std::string& address);

 private:
  using Answer = rpc::Bulk<v1::PipeResponse>;

  void OpenPipe();
  bool PipeTakes(const v1::ReadRequest& request);
  // All that one turn of the loop adds travel together.
  v1::PipeRequest& Batch();
  void OnAnswer(Answer answer);
  void OnBroken();

  EventLoop& loop_;
  rpc::Channel channel_;
  rpc::Stream<Answer, v1::PipeRequest> pipe_;
  absl::Time reopen_at_;
  v1::PipeRequest batch_;
  bool batch_posted_ = false;
  std::map<uint64_t, Read*> piped_;
  int64_t piped_bytes_ = 0;
  uint64_t ids_ = 0;
  Lifetime lifetime_;
};

}  // namespace segue
