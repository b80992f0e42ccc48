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

// Makes the request ask for what follows its first `bytes`.
void SkipBytes(int64_t bytes, v1::ReadRequest& request);

// Reads share two long-lived calls, the pipes. One is for urgent reads alone,
// so that they wait behind no other's bytes. A read makes a call of its own
// while its pipe is full or broken, or if the node has no pipes.
class StorageLink {
  class Pipe;

 public:
  using OnPart = std::function<void(absl::Cord)>;
  using Done = std::function<void(absl::StatusOr<absl::Cord>)>;

  // A read in progress. Destroying it cancels it.
  class Read {
   public:
    // `done` runs later, within 30 s, and may destroy the read.
    // If there is an `on_part`, it may be given leading bytes as they come off
    // the disk, and `done` gets the rest. It must not destroy the read.
    Read(StorageLink& link, v1::ReadRequest request, Done done,
         OnPart on_part = nullptr);
    ~Read();

   private:
    friend class Pipe;

    void CallWithoutPipe();
    void Finish(absl::StatusOr<absl::Cord> bytes);

    StorageLink& link_;
    Pipe& pipe_;
    // For the bytes that have not arrived yet.
    v1::ReadRequest request_;
    Done done_;
    const OnPart on_part_;
    // Its id in the pipe, or 0 if it is not there.
    uint64_t id_ = 0;
    Timer timeout_;
    rpc::CallHandle call_;
  };

  // Connects at once, so that the first read does not wait for that.
  StorageLink(EventLoop& loop, const std::string& address)
      : loop_(loop), channel_(loop, address) {}

  // Whether it is connected to the storage node. If not, it tries to connect.
  bool CheckConnected() {
    return channel_.CheckConnected<v1::ReadResponse, v1::ReadRequest>();
  }

 private:
  class Pipe {
   public:
    explicit Pipe(StorageLink& link) : link_(link) { Open(); }

    // Returns false if the pipe has no room, or is broken.
    bool Add(Read& read);
    void Cancel(Read& read);

   private:
    using Answer = rpc::Bulk<v1::PipeResponse>;

    void Open();
    void Remove(Read& read);
    // Returns the message in which all that this turn of the loop adds is sent.
    v1::PipeRequest& Batch();
    void OnAnswer(Answer answer);
    void TakePart(Read& read, absl::Cord bytes);
    void OnBroken();

    StorageLink& link_;
    rpc::Stream<Answer, v1::PipeRequest> call_;
    absl::Time reopen_at_;
    v1::PipeRequest batch_;
    bool batch_posted_ = false;
    std::map<uint64_t, Read*> reads_;
    int64_t bytes_ = 0;
    uint64_t ids_ = 0;
    Lifetime lifetime_;
  };

  EventLoop& loop_;
  rpc::Channel channel_;
  Pipe urgent_{*this};
  Pipe others_{*this};
};

}  // namespace segue
