#include "storage_node/service/pipe_service.h"

#include "common/model/proto_conversions.h"
#include "segue/v1/pipe.pb.h"

namespace segue {
namespace {

using Answer = rpc::Bulk<v1::PipeResponse>;
using Call = rpc::Stream<v1::PipeRequest, Answer>;

constexpr size_t kMaxPipes = 4096;
constexpr size_t kMaxUnanswered = 4096;

}  // namespace

class PipeService::Pipe {
 public:
  Pipe(PipeService& service, Call call)
      : service_(service), call_(std::move(call)) {
    call_.Listen(
        {.on_message = [this](const v1::PipeRequest& r) { OnRequest(r); },
         .on_end = [this](const absl::Status&) { Destroy(); },
         .on_half_close =
             [this] {
               closing_ = true;
               FinishIfDone();
             }});
  }

  ~Pipe() {
    for (const auto& [id, queued] : unanswered_) queued.Cancel();
  }

 private:
  struct Queued {
    void Cancel() const {
      if (const std::shared_ptr<DiskJob> held = job.lock())
        worker->Cancel(*held);
    }

    DiskWorker* worker = nullptr;
    std::weak_ptr<DiskJob> job;
    // Tells this read from a cancelled one that had the same id.
    uint64_t serial = 0;
  };

  void OnRequest(const v1::PipeRequest& request) {
    for (const v1::PipeRequest::Read& read : request.reads()) {
      if (unanswered_.size() == kMaxUnanswered ||
          unanswered_.contains(read.id())) {
        call_.Finish(absl::InvalidArgumentError(
            "a pipe takes 4,096 reads at a time, each with an id of its own"));
        return Destroy();
      }
      Begin(read.id(), read.request(), read.in_parts());
    }
    for (const uint64_t id : request.cancelled()) {
      if (const auto queued = unanswered_.extract(id)) queued.mapped().Cancel();
    }
  }

  void Begin(uint64_t id, const v1::ReadRequest& request, bool in_parts) {
    const absl::StatusOr<Disk*> disk =
        service_.disks_.Find(request.address().disk());
    if (!disk.ok()) return Send(id, disk.status(), false);
    const uint64_t serial = ++reads_begun_;
    const auto on_read = lifetime_.Guard(
        [this, id, serial](const absl::StatusOr<absl::Cord>& bytes, bool more) {
          const auto queued = unanswered_.find(id);
          if (queued == unanswered_.end() || queued->second.serial != serial) {
            return;
          }
          if (!more) unanswered_.erase(queued);
          Send(id, bytes, more);
          FinishIfDone();
        });
    const auto post = [&](bool more) {
      return [mailbox = service_.loop_.mailbox(), on_read,
              more](absl::StatusOr<absl::Cord> bytes) {
        mailbox([then = on_read, bytes = std::move(bytes), more]() mutable {
          then(bytes, more);
        });
      };
    };
    std::function<void(absl::Cord)> on_part;
    if (in_parts) on_part = post(true);
    unanswered_[id] = {&(*disk)->worker(),
                       (*disk)->Read(request, post(false), std::move(on_part)),
                       serial};
  }

  void Send(uint64_t id, const absl::StatusOr<absl::Cord>& bytes, bool more) {
    Answer answer{.data = bytes.value_or(absl::Cord())};
    answer.message.set_id(id);
    answer.message.set_more(more);
    if (!bytes.ok()) SetStatus(bytes.status(), answer.message);
    call_.Write(answer);
  }

  void FinishIfDone() {
    if (!closing_ || !unanswered_.empty()) return;
    call_.Finish();
    Destroy();
  }

  void Destroy() { service_.pipes_.erase(this); }

  PipeService& service_;
  Call call_;
  absl::flat_hash_map<uint64_t, Queued> unanswered_;
  uint64_t reads_begun_ = 0;
  bool closing_ = false;
  Lifetime lifetime_;
};

PipeService::PipeService(rpc::Server& server, EventLoop& loop, DiskSet& disks)
    : loop_(loop), disks_(disks) {
  server.HandleStream<v1::PipeRequest, Answer>(loop, [this](Call call) {
    if (pipes_.size() == kMaxPipes) {
      return call.Finish(
          absl::ResourceExhaustedError("too many pipes are open"));
    }
    auto pipe = std::make_unique<Pipe>(*this, std::move(call));
    Pipe* const key = pipe.get();
    pipes_[key] = std::move(pipe);
  });
}

PipeService::~PipeService() = default;

}  // namespace segue
