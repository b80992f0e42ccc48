#include "tools/ingest/receptions.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace segue::ingest {
namespace {

// A network node ends a silent client's request sooner, so this is for when the
// network node itself falls silent.
constexpr absl::Duration kSilenceLimit = absl::Seconds(90);

http::Response JobEnded() {
  return http::ErrorResponse(410, "the upload has expired or was cancelled");
}

}  // namespace

http::Response RefusalResponse(const absl::Status& refusal) {
  switch (refusal.code()) {
    case absl::StatusCode::kOutOfRange:
      return http::ErrorResponse(413, refusal.message());
    case absl::StatusCode::kAborted:
      return http::ErrorResponse(429, refusal.message());
    case absl::StatusCode::kResourceExhausted:
      return http::ErrorResponse(507, refusal.message());
    default:
      return http::ErrorResponse(refusal);
  }
}

struct Receptions::Reception {
  explicit Reception(EventLoop& loop) : silence(loop) {}

  http::ExchangePtr exchange;
  JobPtr job;
  std::function<void()> done;
  Timer silence;
  Lifetime lifetime;
};

Receptions::~Receptions() = default;

absl::Status Receptions::CheckRoom() const {
  if (std::ssize(active_) < jobs_.limits().receptions) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat(
      jobs_.limits().receptions,
      " files are being sent, which is the limit (--max-upload-connections); "
      "try again"));
}

void Receptions::Start(const http::ExchangePtr& exchange, const JobPtr& job,
                       std::function<void()> done) {
  Reception& reception = *(active_[job] = std::make_shared<Reception>(loop_));
  reception.exchange = exchange;
  reception.job = job;
  reception.done = std::move(done);
  exchange->Watch(
      {.on_over = reception.lifetime.Guard([this, job] { OnCutOff(job); })});
  // This waits for the writes of an earlier reception, so that a client cannot
  // pile them up in memory.
  Append(reception, absl::Cord());
}

void Receptions::Append(Reception& reception, absl::Cord part) {
  reception.silence.Cancel();
  const JobPtr job = reception.job;
  auto next = reception.lifetime.Guard(
      [this, &reception, job](const absl::Status& written) {
        if (!written.ok()) return Stop(job, RefusalResponse(written));
        reception.silence.After(kSilenceLimit, [this, job] {
          Stop(job, http::ErrorResponse(408, "no more of the body came"));
          OnCutOff(job);
        });
        reception.exchange->ReadBody(
            reception.lifetime.Guard([this, &reception](absl::Cord following) {
              OnPart(reception, std::move(following));
            }));
      });
  // The job is complete with its last byte, even if the request is gone by
  // then.
  const bool last =
      job->bytes == job->received_bytes + static_cast<int64_t>(part.size());
  jobs_.Append(
      job, std::move(part),
      [&jobs = jobs_, job, last, next](const absl::Status& written) mutable {
        if (last && written.ok()) jobs.Enqueue(job);
        next(written);
      });
}

void Receptions::OnPart(Reception& reception, absl::Cord part) {
  const JobPtr job = reception.job;
  const bool complete =
      job->state != JobState::kReceiving && job->bytes == job->received_bytes;
  if (!job->takes_bytes() && !complete) return Stop(job, JobEnded());
  if (part.empty()) {
    const std::function<void()> done = std::move(reception.done);
    active_.erase(job);
    if (!job->metadata.has_value()) jobs_.Enqueue(job);
    return done();
  }
  if (job->bytes.has_value() &&
      static_cast<int64_t>(part.size()) > *job->bytes - job->received_bytes) {
    return Stop(job, http::ErrorResponse(
                         413, "the body goes past the upload's stated length"));
  }
  Append(reception, std::move(part));
}

void Receptions::Stop(const JobPtr& job, http::Response answer) {
  const auto found = active_.find(job);
  if (found == active_.end()) return;
  const http::ExchangePtr exchange = found->second->exchange;
  active_.erase(found);
  exchange->Respond(std::move(answer));
}

void Receptions::OnCutOff(const JobPtr& job) {
  if (!job->metadata.has_value() && job->takes_bytes()) {
    jobs_.Fail(job, absl::AbortedError(absl::StrCat(
                        "the request was cut off after ", job->received_bytes,
                        " bytes; an upload by tus can be resumed")));
  }
  active_.erase(job);
}

}  // namespace segue::ingest
