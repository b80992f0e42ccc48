#include "tools/sim/faults/simulated_site.h"

#include <map>
#include <memory>
#include <string>
#include <utility>

namespace segue::faults {
namespace {

// Tries each source in turn, from the last.
void ReadAny(Storage& storage, ClipId clip, std::vector<Copy> sources,
             const Storage::OnBytes& done) {
  const Copy source = sources.back();
  sources.pop_back();
  storage.Read(clip, source, Urgency::kSpare, kNever,
               [=, &storage](const absl::StatusOr<uint64_t>& bytes) {
                 if (bytes.ok() || sources.empty()) return done(bytes);
                 ReadAny(storage, clip, sources, done);
               });
}

// Checks the request's chunks from number `next` on.
void VerifyFrom(Storage& storage,
                const std::shared_ptr<const v1::VerifyRequest>& request,
                int next, v1::VerifyResponse found,
                const MaintenanceEnv::Reply<v1::VerifyResponse>& reply) {
  if (next == request->chunks_size()) return reply(std::move(found));
  const Copy copy{DiskId(request->disk()), request->chunks(next)};
  storage.Read(ClipId(request->clip()), copy, Urgency::kSpare, kNever,
               [=, &storage](const absl::StatusOr<uint64_t>& bytes) mutable {
                 if (absl::IsUnavailable(bytes.status())) {
                   return reply(bytes.status());
                 }
                 if (!bytes.ok()) found.add_bad_chunks(copy.chunk);
                 VerifyFrom(storage, request, next + 1, found, reply);
               });
}

template <typename Response>
Storage::Done AsDone(MaintenanceEnv::Reply<Response> reply) {
  return [reply = std::move(reply)](const absl::Status& status) {
    status.ok() ? reply(Response()) : reply(status);
  };
}

}  // namespace

void SimulatedSite::Warn(absl::string_view event,
                         std::initializer_list<LogField> /*fields*/) {
  world_.Count("warnings: " + std::string(event));
}

absl::Status SimulatedSite::Retire(DiskId disk) {
  roster_.Retire(disk);
  return absl::OkStatus();
}

template <typename Response>
MaintenanceEnv::Reply<Response> SimulatedSite::Expect(absl::Duration timeout,
                                                      Reply<Response> reply) {
  Reply<Response> once = life_.Guard(
      [waiting = std::make_shared<Reply<Response>>(std::move(reply))](
          const absl::StatusOr<Response>& response) {
        if (*waiting) std::exchange(*waiting, nullptr)(response);
      });
  world_.After(absl::ToInt64Nanoseconds(timeout),
               [once] { once(absl::DeadlineExceededError("no answer")); });
  return once;
}

void SimulatedSite::Send(const v1::ReplicateRequest& request,
                         absl::Duration timeout,
                         Reply<v1::ReplicateResponse> reply) {
  const Storage::Done done = AsDone(Expect(timeout, std::move(reply)));
  if (world_.Has(Flaw::kNoRepair)) return;
  const ClipId id(request.clip().id());
  const DiskId to(request.disk());
  std::vector<int64_t> chunks;
  std::map<int64_t, std::vector<Copy>> sources;
  for (const v1::ReplicateRequest::Chunk& chunk : request.chunks()) {
    std::vector<Copy>& copies = sources[chunks.emplace_back(chunk.chunk())];
    for (const v1::ReplicateRequest::Source& source : chunk.sources()) {
      copies.insert(copies.begin(), {DiskId(source.disk()), chunk.chunk()});
    }
  }
  // The node copies on its own, but stops when the coordinator hangs up.
  const auto fetch = [&world = world_, &storage = storage_, id, sources,
                      caller = life_.watch()](int64_t chunk,
                                              const Storage::OnBytes& got) {
    if (caller.expired() || sources.at(chunk).empty()) {
      return world.After(0, [got] { got(absl::DataLossError("no source")); });
    }
    ReadAny(storage, id, sources.at(chunk), got);
  };
  storage_.Fill(to, request.clip(), chunks, fetch,
                [&world = world_, &storage = storage_, id, to, done,
                 blocks = std::ssize(chunks)](const absl::Status& status) {
                  if (!status.ok()) return done(status);
                  world.Count("blocks copied", blocks);
                  storage.Seal(to, id, /*provisional=*/false, done);
                });
}

void SimulatedSite::Send(const v1::DropRequest& request, absl::Duration timeout,
                         Reply<v1::DropResponse> reply) {
  const Storage::Done done = AsDone(Expect(timeout, std::move(reply)));
  if (world_.Has(Flaw::kNoGarbageCollector) && request.has_keep()) {
    return world_.After(kHop, [done] { done(absl::OkStatus()); });
  }
  storage_.Drop(request, done);
}

void SimulatedSite::Send(const v1::VerifyRequest& request,
                         absl::Duration timeout,
                         Reply<v1::VerifyResponse> reply) {
  VerifyFrom(storage_, std::make_shared<const v1::VerifyRequest>(request), 0,
             {},
             [&world = world_, answer = Expect(timeout, std::move(reply))](
                 const absl::StatusOr<v1::VerifyResponse>& found) {
               if (found.ok() && found->bad_chunks_size() > 0) {
                 world.Count("bad copies found", found->bad_chunks_size());
               }
               answer(found);
             });
}

void SimulatedSite::Send(const v1::ListHoldingsRequest& request,
                         absl::Duration timeout,
                         Reply<v1::ListHoldingsResponse> reply) {
  storage_.List(DiskId(request.disk()), Expect(timeout, std::move(reply)));
}

}  // namespace segue::faults
