#include "tools/sim/faults/storage_server.h"

#include <functional>
#include <list>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/model/proto_conversions.h"
#include "common/rpc/heartbeat.h"
#include "common/rpc/server.h"
#include "common/runtime/status.h"
#include "segue/v1/pipe.pb.h"
#include "tools/sim/simulated_disk.h"

namespace segue::faults {
namespace {

using rpc::Bulk;
using rpc::Responder;

constexpr int64_t kBlocksPerDisk = 4096;
// These two follow the real storage node.
constexpr int kCopiesAtOnce = 4;
constexpr absl::Duration kSourceTimeout = absl::Minutes(2);
// A read that is due sooner than this interrupts spare work, as in DiskQueue.
constexpr absl::Duration kThreeReads = absl::Milliseconds(192);
constexpr absl::Duration kNoticeSlowAfter = absl::Seconds(3);
// Long enough that faults often fall between two disks' seals.
constexpr absl::Duration kLongestSync = absl::Milliseconds(500);

// A block with this stamp, whose zeros share their memory with all others.
absl::Cord StampedBlock(const std::string& stamp) {
  static const absl::Cord& zeros =
      *new absl::Cord(std::string(kDefaultBlockBytes - kStampBytes, '\0'));
  absl::Cord block(stamp);
  block.Append(zeros);
  return block;
}

class StorageServer {
 public:
  StorageServer(World& world, Machine& machine)
      : world_(world), machine_(machine) {
    Serve(&StorageServer::Reserve);
    Serve(&StorageServer::Write);
    Serve(&StorageServer::Seal);
    Serve(&StorageServer::Drop);
    Serve(&StorageServer::Replicate);
    Serve(&StorageServer::Verify);
    Serve(&StorageServer::ListHoldings);
    server_.HandleAsync<v1::ReadRequest, Bulk<v1::ReadResponse>>(
        loop_, [this](const auto& request, const auto& respond) {
          respond.OnCancel(Read(request, [respond](const auto& bytes) {
            if (!bytes.ok()) return respond(bytes.status());
            respond(Bulk<v1::ReadResponse>{.data = *bytes});
          }));
        });
    server_.HandleStream<v1::PipeRequest, Bulk<v1::PipeResponse>>(
        loop_, std::bind_front(&StorageServer::OpenPipe, this));
    SEGUE_CHECK(server_.Start(machine.address).ok());
  }

  ~StorageServer() {
    server_.Stop();
    for (Drive& drive : machine_.drives) drive.reserved.clear();
  }

 private:
  using Done = std::function<void(absl::Status)>;
  using OnBytes = std::function<void(const absl::StatusOr<absl::Cord>&)>;
  using PipeCall = rpc::Stream<v1::PipeRequest, Bulk<v1::PipeResponse>>;
  struct Pipe {
    PipeCall call;
    // What cancels each unanswered read.
    std::map<uint64_t, Action> reads;
  };
  struct Queue {
    Queue(const Drive& drive, EventLoop& loop)
        : arm(drive.model, /*sliced=*/true), timer(loop) {}

    SimulatedDisk arm;
    Timer timer;
    std::map<int, Action> jobs;
  };
  struct Replication {
    Drive& drive;
    v1::ReplicateRequest request;
    Responder<v1::ReplicateResponse> respond;
    int next_chunk = 0;
    int running = 0;
    absl::Status status;
  };

  void Describe(v1::HeartbeatRequest& beat) {
    beat.set_name(machine_.name);
    beat.set_role(v1::HeartbeatRequest::ROLE_STORAGE);
    beat.set_address(machine_.address);
    beat.set_cluster(machine_.cluster.id());
    beat.set_provisional(machine_.cluster.provisional());
    beat.set_next_disk_id(machine_.cluster.next_disk_id());
    reported_.clear();
    for (Drive& drive : machine_.drives) {
      if (!drive.sealed.empty()) beat.set_provisional(false);
      if (drive.presence == Drive::Presence::kUnlisted) continue;
      reported_.push_back(&drive);
      v1::DiskReport& report = *beat.add_disks();
      report.set_serial(drive.serial);
      report.set_path(drive.path);
      if (drive.id.has_value()) report.set_id(drive.id->value());
      if (drive.presence == Drive::Presence::kUnmounted) {
        report.set_failure("it is not mounted");
        continue;
      }
      report.set_slow(world_.now() - kNoticeSlowAfter > drive.slow_since);
      int64_t free_blocks = kBlocksPerDisk;
      for (const auto& [clip, holding] : drive.sealed) {
        free_blocks -= std::ssize(holding.chunks);
      }
      report.set_capacity_bytes(kBlocksPerDisk * kDefaultBlockBytes);
      report.set_free_bytes(free_blocks * kDefaultBlockBytes);
    }
  }

  void Join(const absl::StatusOr<v1::HeartbeatResponse>& response) {
    if (!response.ok() || response->disk_ids().empty()) return;
    machine_.cluster.set_id(response->cluster());
    machine_.cluster.set_provisional(response->provisional());
    machine_.cluster.set_next_disk_id(response->next_disk_id());
    for (int i = 0; i < response->disk_ids_size(); ++i) {
      reported_.at(i)->id = DiskId(response->disk_ids(i));
    }
  }

  absl::StatusOr<Drive*> FindDrive(uint32_t id) {
    for (Drive& drive : machine_.drives) {
      if (drive.id == DiskId(id) &&
          drive.presence == Drive::Presence::kPresent) {
        return &drive;
      }
    }
    return absl::UnavailableError(absl::StrCat("no working disk ", id));
  }

  // Serves an RPC that names a disk.
  template <typename Request, typename Response>
  void Serve(void (StorageServer::*handler)(Drive&, const Request&,
                                            const Responder<Response>&)) {
    server_.HandleAsync<Request, Response>(
        loop_, [this, handler](const Request& request, const auto& respond) {
          const absl::StatusOr<Drive*> drive = FindDrive(DiskOf(request));
          if (!drive.ok()) return respond(drive.status());
          (this->*handler)(**drive, request, respond);
        });
  }
  static uint32_t DiskOf(const auto& request) { return request.disk(); }
  static uint32_t DiskOf(const Bulk<v1::WriteRequest>& request) {
    return request.message.address().disk();
  }
  template <typename Response>
  static Done Answer(const Responder<Response>& respond) {
    return [respond](const absl::Status& status) {
      status.ok() ? respond(Response()) : respond(status);
    };
  }

  // Calls `done` once the drive has moved a block. Returns what cancels that.
  Action Submit(const Drive& drive, Urgency urgency, absl::Duration time_left,
                Action done) {
    Queue& queue =
        queues_.try_emplace(drive.serial, drive, loop_).first->second;
    const int job = ++jobs_made_;
    const bool spare = urgency == Urgency::kSpare;
    queue.jobs[job] = std::move(done);
    queue.arm.Enqueue({.id = job,
                       .urgent = urgency == Urgency::kUrgent,
                       .deadline = spare ? kNever : NanosIn(time_left),
                       .position = world_.random().Uniform(),
                       .bytes = kDefaultBlockBytes,
                       .hurried = !spare && time_left < kThreeReads},
                      NanosIn({}));
    KeepBusy(queue);
    return [this, &queue, job] {
      if (queue.jobs.erase(job) == 0) return;
      queue.arm.Drop(job, NanosIn({}));
      KeepBusy(queue);
    };
  }

  void KeepBusy(Queue& queue) {
    queue.arm.Begin(NanosIn({}));
    if (queue.arm.stops_at() == kNever) return;
    queue.timer.At(absl::FromUnixNanos(queue.arm.stops_at()), [this, &queue] {
      world_.Digest(queue.arm.stops_at());
      const auto job = queue.jobs.extract(queue.arm.Stop().value_or(0));
      KeepBusy(queue);
      if (!job.empty()) job.mapped()();
    });
  }

  Nanos NanosIn(absl::Duration delay) const {
    return absl::ToUnixNanos(world_.now() + delay);
  }

  // Returns what cancels the read. One that is refused is answered at once.
  Action Read(const v1::ReadRequest& request, OnBytes done) {
    const v1::ChunkAddress& at = request.address();
    const absl::StatusOr<Drive*> drive = FindDrive(at.disk());
    const Drive::Chunk* chunk =
        drive.ok() ? (*drive)->Find(ClipId(at.clip()), at.chunk()) : nullptr;
    if (chunk == nullptr) {
      done(drive.ok() ? absl::NotFoundError("no such chunk") : drive.status());
      return [] {};
    }
    absl::StatusOr<absl::Cord> bytes = chunk->bytes;
    if (chunk->corrupt) bytes = absl::DataLossError("wrong checksum");
    if (chunk->corrupt && world_.Has(Flaw::kNoChecksums)) {
      bytes = StampedBlock(StampOf("corrupt", 0));
    }
    return Submit(**drive, FromProto(request.urgency()),
                  absl::Microseconds(request.deadline_us()),
                  std::bind_front(std::move(done), std::move(bytes)));
  }

  void OpenPipe(PipeCall call) {
    Pipe& pipe = pipes_.emplace_back(Pipe{std::move(call), {}});
    const auto on_message = [this, &pipe](const v1::PipeRequest& request) {
      for (const v1::PipeRequest::Read& read : request.reads()) {
        pipe.reads[read.id()] =
            Read(read.request(), [&pipe, id = read.id()](const auto& bytes) {
              Bulk<v1::PipeResponse> answer{.data =
                                                bytes.value_or(absl::Cord())};
              answer.message.set_id(id);
              if (!bytes.ok()) SetStatus(bytes.status(), answer.message);
              pipe.call.Write(answer);
              pipe.reads.erase(id);
            });
      }
      for (const uint64_t id : request.cancelled()) {
        if (const auto read = pipe.reads.extract(id)) read.mapped()();
      }
    };
    pipe.call.Listen({.on_message = on_message, .on_end = [](const auto&) {}});
  }

  void Reserve(Drive& drive, const v1::ReserveRequest& request,
               const Responder<v1::ReserveResponse>& respond) {
    const ClipId clip(request.clip().id());
    if (machine_.tombstones.contains(clip)) {
      return respond(absl::AbortedError("the upload has been given up"));
    }
    Drive::Holding& holding = drive.reserved[clip] = {request.clip(), {}};
    for (const int64_t chunk : request.chunks()) holding.chunks[chunk] = {};
    respond(v1::ReserveResponse());
  }

  void Write(Drive& drive, const Bulk<v1::WriteRequest>& request,
             const Responder<v1::WriteResponse>& respond) {
    Store(drive, request.message.address(), request.data, Answer(respond));
  }

  void Store(Drive& drive, const v1::ChunkAddress& at, absl::Cord bytes,
             const Done& done) {
    // The one chunk that is shorter than a block holds the clip's index.
    if (bytes.size() == kDefaultBlockBytes) {
      bytes = StampedBlock(std::string(bytes.Subcord(0, kStampBytes)));
    }
    Submit(drive, Urgency::kSpare, {}, [&drive, at, bytes, done] {
      const auto holding = drive.reserved.find(ClipId(at.clip()));
      if (holding == drive.reserved.end() ||
          !holding->second.chunks.contains(at.chunk())) {
        return done(absl::FailedPreconditionError("no space is reserved"));
      }
      holding->second.chunks[at.chunk()].bytes = bytes;
      done(absl::OkStatus());
    });
  }

  void AfterSync(Action action) {
    Environment::Current()->Schedule(
        world_.now() + world_.Between({}, kLongestSync),
        lifetime_.Guard(std::move(action)));
  }

  void Seal(Drive& drive, const v1::SealRequest& request,
            const Responder<v1::SealResponse>& respond) {
    AfterSync([&drive, request, done = Answer(respond)] {
      done(SealNow(drive, ClipId(request.clip()), request.provisional()));
    });
  }

  static absl::Status SealNow(Drive& drive, ClipId clip, bool provisional) {
    const auto taken = drive.reserved.extract(clip);
    if (taken.empty()) return absl::FailedPreconditionError("not reserved");
    for (const auto& [number, chunk] : taken.mapped().chunks) {
      if (!chunk.bytes.empty()) continue;
      return absl::FailedPreconditionError("a chunk has not been written");
    }
    Drive::Holding& holding = drive.sealed[clip];
    taken.mapped().chunks.merge(holding.chunks);
    holding = std::move(taken.mapped());
    holding.clip.set_provisional(provisional);
    return absl::OkStatus();
  }

  void Drop(Drive& drive, const v1::DropRequest& request,
            const Responder<v1::DropResponse>& respond) {
    const Action drop = [this, &drive, request, done = Answer(respond)] {
      done(DropNow(drive, request));
    };
    // Only the drop that confirms an upload has a layout at revision 0.
    request.has_keep() && request.revision() == 0 ? AfterSync(drop) : drop();
  }

  absl::Status DropNow(Drive& drive, const v1::DropRequest& request) {
    const ClipId clip(request.clip());
    const auto holding = drive.sealed.find(clip);
    const bool moved = request.has_keep() && request.revision() > 0;
    if (moved ? world_.Has(Flaw::kNoGarbageCollector)
              : !request.has_keep() && world_.Has(Flaw::kForgetsRemovals)) {
      return absl::OkStatus();
    }
    std::optional<Layout> keep;
    if (!request.has_keep()) {
      machine_.tombstones.insert(clip);
    } else if (holding != drive.sealed.end() &&
               holding->second.clip.revision() > request.revision()) {
      return absl::AbortedError("the clip's layout has changed since");
    } else if (!moved || !world_.Has(Flaw::kDropsTooMuch)) {
      ASSIGN_OR_RETURN(keep, FromProto(request.keep()));
    }
    drive.reserved.erase(clip);
    if (holding == drive.sealed.end()) return absl::OkStatus();
    holding->second.clip.clear_provisional();
    std::erase_if(holding->second.chunks, [&](const auto& chunk) {
      return !keep || !keep->Holds(DiskId(request.disk()), chunk.first);
    });
    if (holding->second.chunks.empty()) drive.sealed.erase(holding);
    return absl::OkStatus();
  }

  void Replicate(Drive& drive, const v1::ReplicateRequest& request,
                 const Responder<v1::ReplicateResponse>& respond) {
    if (world_.Has(Flaw::kNoRepair)) return;
    Drive::Holding& holding =
        drive.reserved[ClipId(request.clip().id())] = {request.clip(), {}};
    for (const auto& chunk : request.chunks()) holding.chunks[chunk.chunk()];
    const auto job =
        std::make_shared<Replication>(Replication{drive, request, respond});
    respond.OnCancel([weak = std::weak_ptr(job)] {
      if (const auto held = weak.lock()) held->status = absl::CancelledError();
    });
    CopyMore(job);
  }

  void CopyMore(const std::shared_ptr<Replication>& job) {
    while (job->status.ok() && job->running < kCopiesAtOnce &&
           job->next_chunk < job->request.chunks_size()) {
      ++job->running;
      CopyChunk(job, job->request.chunks(job->next_chunk++), 0);
    }
    if (job->running > 0) return;
    if (!job->status.ok()) return job->respond(job->status);
    world_.Count("blocks copied", job->next_chunk);
    Answer(job->respond)(SealNow(job->drive, ClipId(job->request.clip().id()),
                                 /*provisional=*/false));
  }

  // Tries the chunk's sources in turn, from number `source`.
  void CopyChunk(const std::shared_ptr<Replication>& job,
                 const v1::ReplicateRequest::Chunk& chunk, int source) {
    const Done done = [this, job](const absl::Status& status) {
      job->status.Update(status);
      --job->running;
      CopyMore(job);
    };
    if (source == chunk.sources_size()) {
      return loop_.Post(std::bind_front(
          done, absl::DataLossError("no copy of the chunk can be read")));
    }
    const v1::ReadRequest read = SpareRead(
        chunk.sources(source).disk(), job->request.clip().id(), chunk.chunk());
    peers_.To(chunk.sources(source).address())
        .Call<Bulk<v1::ReadResponse>>(
            read, kSourceTimeout,
            [=, this, &chunk](const auto& got) {
              got.ok() ? Store(job->drive, read.address(), got->data, done)
                       : CopyChunk(job, chunk, source + 1);
            })
        .Detach();
  }

  static v1::ReadRequest SpareRead(uint32_t disk, uint64_t clip,
                                   int64_t chunk) {
    v1::ReadRequest read;
    read.mutable_address()->set_disk(disk);
    read.mutable_address()->set_clip(clip);
    read.mutable_address()->set_chunk(chunk);
    read.set_urgency(v1::URGENCY_SPARE);
    return read;
  }

  void Verify(Drive&, const v1::VerifyRequest& request,
              const Responder<v1::VerifyResponse>& respond) {
    VerifyFrom(std::make_shared<v1::VerifyRequest>(request), 0, {}, respond);
  }

  void VerifyFrom(const std::shared_ptr<v1::VerifyRequest>& request, int next,
                  v1::VerifyResponse found,
                  const Responder<v1::VerifyResponse>& respond) {
    if (next == request->chunks_size()) {
      world_.Count("bad copies found", found.bad_chunks_size());
      return respond(found);
    }
    Read(SpareRead(request->disk(), request->clip(), request->chunks(next)),
         [=, this](const auto& bytes) mutable {
           if (!bytes.ok()) found.add_bad_chunks(request->chunks(next));
           VerifyFrom(request, next + 1, std::move(found), respond);
         });
  }

  void ListHoldings(Drive& drive, const v1::ListHoldingsRequest&,
                    const Responder<v1::ListHoldingsResponse>& respond) {
    v1::ListHoldingsResponse page;
    for (ClipId clip : machine_.tombstones)
      page.add_removed_clips(clip.value());
    for (const auto& [clip, holding] : drive.reserved) {
      *page.add_reserved_clips() = holding.clip;
    }
    for (const auto& [clip, holding] : drive.sealed) {
      v1::ListHoldingsResponse::Holding& listed = *page.add_holdings();
      *listed.mutable_clip() = holding.clip;
      for (const auto& chunk : holding.chunks) listed.add_chunks(chunk.first);
    }
    respond(page);
  }

  World& world_;
  Machine& machine_;
  EventLoop loop_;
  rpc::Server server_;
  rpc::Channels peers_{loop_};
  // By the drive's serial number.
  std::map<uint64_t, Queue> queues_;
  int jobs_made_ = 0;
  std::list<Pipe> pipes_;
  // The drives of the latest heartbeat, in its order.
  std::vector<Drive*> reported_;
  Heartbeat heartbeat_{loop_, peers_.To(kCoordinatorAddress),
                       [this](v1::HeartbeatRequest& beat) {
                         Describe(beat);
                         return true;
                       },
                       std::bind_front(&StorageServer::Join, this)};
  Lifetime lifetime_;
};

}  // namespace

std::shared_ptr<void> StartStorageServer(World& world, Machine& machine) {
  return std::make_shared<StorageServer>(world, machine);
}

}  // namespace segue::faults
