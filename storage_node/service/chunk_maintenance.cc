#include "storage_node/service/chunk_maintenance.h"

#include <algorithm>
#include <memory>
#include <set>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/runtime/crc32c.h"

namespace segue {
namespace {

// Enough that reading the next piece overlaps writing this one, and that one
// busy source does not hold up the rest.
constexpr int kCopiesAtOnce = 4;
// A read in spare time can wait long on a busy disk.
constexpr absl::Duration kSourceTimeout = absl::Minutes(2);
// A longer piece would seldom fit between the reads of a busy disk.
constexpr int64_t kMaxPieceBytes = 1 << 20;

// The whole blocks that are moved together, to save seeks.
int64_t PieceBytes(const Layout& layout) {
  const int64_t blocks =
      std::min(layout.read_bytes(), kMaxPieceBytes) / layout.block_bytes;
  return std::max<int64_t>(1, blocks) * layout.block_bytes;
}

// Calls `visit` for each piece of some chunks, with `at_once` in progress.
class BlockWalker : public std::enable_shared_from_this<BlockWalker> {
 public:
  using Done = std::function<void(absl::Status)>;
  // `read` describes the piece. `position` is its chunk's index in `chunks`.
  using Visit = std::function<void(v1::ReadRequest read, int position, Done)>;

  static std::function<void()> Start(uint64_t clip, const v1::ClipLayout& proto,
                                     std::vector<int64_t> chunks, int at_once,
                                     Visit visit, Done done) {
    absl::StatusOr<Layout> layout = FromProto(proto);
    for (int64_t chunk : chunks) {
      if (layout.ok() && (chunk < 0 || chunk >= layout->chunk_count())) {
        layout = absl::InvalidArgumentError("the clip has no such chunk");
      }
    }
    if (!layout.ok()) {
      done(layout.status());
      return [] {};
    }
    const auto walker = std::make_shared<BlockWalker>();
    walker->clip_ = clip;
    walker->layout_ = *std::move(layout);
    walker->chunks_ = std::move(chunks);
    walker->at_once_ = at_once;
    walker->visit_ = std::move(visit);
    walker->done_ = std::move(done);
    walker->Fill();
    return [weak = std::weak_ptr(walker)] {
      if (const auto running = weak.lock()) {
        running->status_.Update(absl::CancelledError("cancelled"));
      }
    };
  }

 private:
  void Fill() {
    while (status_.ok() && running_ < at_once_ &&
           position_ < std::ssize(chunks_)) {
      const int position = position_;
      const int64_t chunk = chunks_[position];
      v1::ReadRequest read;
      read.mutable_address()->set_clip(clip_);
      read.mutable_address()->set_chunk(chunk);
      read.set_offset(offset_);
      read.set_length(
          std::min(PieceBytes(layout_), layout_.ChunkLength(chunk) - offset_));
      read.set_urgency(v1::URGENCY_SPARE);
      read.set_arm_position(static_cast<float>(
          layout_.ArmPosition(chunk, layout_.ChunkStart(chunk) + offset_)));
      offset_ += read.length();
      if (offset_ == layout_.ChunkLength(chunk)) {
        offset_ = 0;
        ++position_;
      }
      ++running_;
      visit_(std::move(read), position,
             [self = shared_from_this()](const absl::Status& status) {
               self->status_.Update(status);
               --self->running_;
               self->Fill();
             });
    }
    if (running_ == 0 && done_) std::exchange(done_, nullptr)(status_);
  }

  uint64_t clip_ = 0;
  Layout layout_;
  std::vector<int64_t> chunks_;
  int at_once_ = 1;
  Visit visit_;
  Done done_;
  int position_ = 0;
  int64_t offset_ = 0;
  int running_ = 0;
  absl::Status status_;
};

struct Copier {
  // Tries the chunk's sources in turn from number `source`, then writes.
  void Copy(v1::ReadRequest read, const v1::ReplicateRequest::Chunk& chunk,
            int source, const absl::Status& failure,
            const BlockWalker::Done& done) const {
    if (source == chunk.sources_size()) {
      return done(absl::DataLossError(
          absl::StrCat("no copy of chunk ", chunk.chunk(),
                       " can be read: ", failure.message())));
    }
    read.mutable_address()->set_disk(chunk.sources(source).disk());
    peers.To(chunk.sources(source).address())
        .Call<rpc::Bulk<v1::ReadResponse>>(
            read, kSourceTimeout,
            [=, *this](const absl::StatusOr<rpc::Bulk<v1::ReadResponse>>& got) {
              got.ok() ? Write(read, got->data, done)
                       : Copy(read, chunk, source + 1, got.status(), done);
            })
        .Detach();
  }

  void Write(const v1::ReadRequest& read, const absl::Cord& data,
             const BlockWalker::Done& done) const {
    v1::WriteRequest write;
    *write.mutable_address() = read.address();
    write.set_offset(read.offset());
    write.set_crc32c(Crc32c(data));
    write.set_arm_position(read.arm_position());
    disk.Write(write, data,
               [mailbox = loop.mailbox(), done](const absl::Status& status) {
                 mailbox([done, status] { done(status); });
               });
  }

  EventLoop& loop;
  rpc::Channels& peers;
  Disk& disk;
};

}  // namespace

std::function<void()> CopyChunks(EventLoop& loop, rpc::Channels& peers,
                                 Disk& disk,
                                 const v1::ReplicateRequest& request,
                                 std::function<void(absl::Status)> done) {
  std::vector<int64_t> chunks;
  for (const auto& chunk : request.chunks()) chunks.push_back(chunk.chunk());
  return BlockWalker::Start(
      request.clip().id(), request.clip().layout(), std::move(chunks),
      kCopiesAtOnce,
      [copier = Copier{loop, peers, disk}, sources = request.chunks()](
          v1::ReadRequest read, int position, const BlockWalker::Done& copied) {
        copier.Copy(std::move(read), sources[position], 0, {}, copied);
      },
      std::move(done));
}

std::function<void()> VerifyChunks(
    EventLoop& loop, Disk& disk, const v1::VerifyRequest& request,
    std::function<void(absl::StatusOr<v1::VerifyResponse>)> done) {
  const auto bad = std::make_shared<std::set<int64_t>>();
  return BlockWalker::Start(
      request.clip(), request.layout(),
      {request.chunks().begin(), request.chunks().end()}, 2,
      [&disk, bad, mailbox = loop.mailbox()](const v1::ReadRequest& read, int,
                                             const BlockWalker::Done& checked) {
        disk.Read(read, [=](const absl::StatusOr<absl::Cord>& bytes) {
          mailbox([=, status = bytes.status()] {
            // A full queue or a shutdown says nothing about the chunk.
            if (absl::IsResourceExhausted(status) ||
                absl::IsCancelled(status)) {
              return checked(status);
            }
            if (!status.ok()) bad->insert(read.address().chunk());
            checked(absl::OkStatus());
          });
        });
      },
      [bad, done = std::move(done)](const absl::Status& status) {
        if (!status.ok()) return done(status);
        v1::VerifyResponse response;
        response.mutable_bad_chunks()->Add(bad->begin(), bad->end());
        done(response);
      });
}

}  // namespace segue
