// Opens a clip, jumps to another, and says how long the jump took.
//
//   bazel run //examples:jump -- 127.0.0.1:7100 talk tour 12
//
// For TLS, name the cluster's ca.pem in $SEGUE_CA. A signed link's token goes
// in $SEGUE_LINK.

#include <cstdlib>
#include <iostream>
#include <optional>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/synchronization/notification.h"
#include "absl/time/clock.h"
#include "client/viewer.h"

int main(int argc, char** argv) {
  using segue::client::At;
  using segue::client::Viewer;
  using segue::v1::WatchResponse;
  double seconds = 0;
  if (argc != 5 || !absl::SimpleAtod(argv[4], &seconds)) {
    std::cerr << "usage: jump NETWORK_NODE CLIP TARGET SECONDS\n";
    return 2;
  }
  using segue::security::Caller;
  const char* const authority = std::getenv("SEGUE_CA");
  const char* const link = std::getenv("SEGUE_LINK");
  const absl::StatusOr<Caller> caller =
      authority != nullptr ? Caller::FromFiles(authority) : Caller();
  if (!caller.ok()) {
    std::cerr << caller.status().message() << "\n";
    return 1;
  }

  WatchResponse::Started started;
  std::optional<Viewer::RequestId> jump;
  absl::Time asked_at;
  absl::Status outcome;
  absl::Notification ended;
  segue::client::Cluster cluster({argv[1]}, *caller);
  std::optional<Viewer> viewer;

  // These all run on the cluster's one thread.
  Viewer::Listener listener;
  listener.on_start = [&](const WatchResponse::Started& run, bool /*resumed*/) {
    started = run;
  };
  listener.on_media = [&](const WatchResponse::Media& media,
                          const absl::Cord& data) {
    // Every `data`, in order, makes one MP4. An offset of -1 marks its header.
    if (media.offset() < 0 || ended.HasBeenNotified()) return;
    if (!jump.has_value()) {
      asked_at = absl::Now();
      jump = viewer->Jump(At(argv[3], absl::Seconds(seconds)));
    } else if (started.request_id() == jump) {
      std::cout << absl::StrFormat(
          "%d bytes of %s at %.2f s came %d ms after the jump\n", data.size(),
          started.clip(), static_cast<double>(started.clip_time_us()) / 1e6,
          absl::ToInt64Milliseconds(absl::Now() - asked_at));
      ended.Notify();
    }
  };
  listener.on_end = [&](const absl::Status& why) {
    if (ended.HasBeenNotified()) return;
    outcome = why;
    ended.Notify();
  };
  listener.on_refused = [&](Viewer::RequestId, const absl::Status& why) {
    listener.on_end(why);
  };

  viewer.emplace(cluster, Viewer::Options{.link = link != nullptr ? link : ""},
                 listener);
  viewer->Open(At(argv[2], absl::ZeroDuration()));
  ended.WaitForNotification();
  if (!outcome.ok()) std::cerr << outcome.message() << "\n";
  return outcome.ok() ? 0 : 1;
}
