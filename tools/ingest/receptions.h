// Moves the bodies of requests into their jobs, one part at a time.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "absl/status/status.h"
#include "common/http/exchange.h"
#include "common/runtime/event_loop.h"
#include "tools/ingest/jobs.h"

namespace segue::ingest {

// Turns a refusal by Jobs into 413, 429 or 507, and any other error into its
// usual status.
http::Response RefusalResponse(const absl::Status& refusal);

// Lives on its loop. A job has at most one reception at a time.
class Receptions {
 public:
  // `jobs` must outlive it.
  Receptions(EventLoop& loop, Jobs& jobs) : loop_(loop), jobs_(jobs) {}
  ~Receptions();

  // Unavailable if no further request may send bytes now.
  absl::Status CheckRoom() const;

  // Appends the body to a job that takes bytes, and queues the job once it has
  // them all. Calls `done` at the body's end, to answer; a failure is answered
  // here. If the request is cut off, a resumable job keeps what arrived, and
  // any other job fails.
  void Start(const http::ExchangePtr& exchange, const JobPtr& job,
             std::function<void()> done);
  // Ends the job's reception, if it has one, with this answer.
  void Stop(const JobPtr& job, http::Response answer);

  bool empty() const { return active_.empty(); }

 private:
  struct Reception;

  void Append(Reception& reception, absl::Cord part);
  void OnPart(Reception& reception, absl::Cord part);
  void OnCutOff(const JobPtr& job);

  EventLoop& loop_;
  Jobs& jobs_;
  std::map<JobPtr, std::shared_ptr<Reception>> active_;
};

}  // namespace segue::ingest
