// The ingest process's HTTP routes; see docs/reference/uploads.md.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "common/http/router.h"
#include "network_node/http/node_address.h"
#include "tools/ingest/jobs.h"
#include "tools/ingest/library.h"
#include "tools/ingest/receptions.h"
#include "tools/ingest/small_bodies.h"

namespace segue::ingest {

// What the routes work with. It lives on its loop.
struct Services {
  Services(EventLoop& loop, const std::string& name, const Scratch& scratch,
           const Limits& limits, const JobEnvironment& environment)
      : address(name, ""),
        jobs(loop, scratch, limits, environment),
        receptions(loop, jobs),
        library(loop, environment.coordinator) {}

  // The path of `/v1/COLLECTION/ID`, as the client must write it.
  std::string PathOf(const http::Exchange& exchange, const char* collection,
                     const Job& job) const;
  http::Response Describe(const http::Exchange& exchange, const Job& job,
                          int status) const;
  // Gives the job its id, and adds it. Calls `then`, or answers with a refusal.
  void Admit(const http::ExchangePtr& exchange, const JobPtr& job,
             const std::function<void()>& then);
  // Stops and forgets the job, and then answers.
  void Remove(const http::ExchangePtr& exchange, const JobPtr& job);

  // Its ids begin with a tag, by which network nodes find this process.
  const http::NodeAddress address;
  Jobs jobs;
  Receptions receptions;
  Library library;
  SmallBodies subtitle_files;
};

// `services` must outlive the routes' use.
std::vector<http::Route> LibraryRoutes(Services& services);
// Those of the tus protocol, 1.0.0.
std::vector<http::Route> TusRoutes(Services& services);

// Adds a subtitle file to an unfinished upload.
http::Route SubtitleRoute(Services& services);

// Parses a header that counts bytes.
absl::StatusOr<int64_t> CountIn(const http::Request& request,
                                const char* header);

}  // namespace segue::ingest
