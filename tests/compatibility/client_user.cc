// A program that uses every public name of client/viewer.h as it was released.
// It is only compiled and linked. Add to it for a new release, but change
// nothing that is here: programs like it exist outside this project.
#include <cstddef>
#include <cstdint>
#include <string>
#include <type_traits>
#include <vector>

#include "client/viewer.h"

namespace {

using segue::client::At;
using segue::client::Cluster;
using segue::client::Viewer;
using segue::security::Caller;
using segue::v1::WatchRequest;
using segue::v1::WatchResponse;

static_assert(std::is_same_v<Viewer::RequestId, uint64_t>);

size_t UseAllOfRelease020(const std::vector<std::string>& nodes) {
  Cluster plain(nodes);
  const Cluster trusting_public(nodes, {.tls = true});
  const Cluster trusting_own(nodes, Caller::FromFiles("ca.pem").value());
  const Cluster with_certificate(
      nodes, Caller::FromFiles("ca.pem", "cert.pem", "key.pem").value());
  const Cluster from_text(nodes, Caller{.tls = true,
                                        .authority_pem = "",
                                        .certificate_pem = "",
                                        .key_pem = ""});
  segue::EventLoop& loop = plain.loop();
  loop.Post([] {});
  loop.Run([] {});

  const Viewer::Options options{.format = WatchRequest::FORMAT_BLOCKS,
                                .mean_dwell = absl::Seconds(5),
                                .bypass_cache = true,
                                .link = "link"};
  const Viewer::Listener listener{
      .on_start = [](const WatchResponse::Started&, bool) {},
      .on_media = [](const WatchResponse::Media&, const absl::Cord&) {},
      .on_refused = [](Viewer::RequestId, const absl::Status&) {},
      .on_idle = [] {},
      .on_end = [](const absl::Status&) {}};
  Viewer viewer(plain, options, listener);
  const Viewer with_defaults(plain, {}, {});

  const segue::v1::Cue cue = At("clip", absl::Seconds(1));
  const std::vector<Viewer::RequestId> requests = {
      viewer.Open(cue), viewer.Jump(cue), viewer.Queue(cue),
      viewer.SetSpeed(2)};
  viewer.Pause();
  viewer.Resume();
  viewer.Close();
  return requests.size() + with_defaults.node();
}

}  // namespace

int main(int argc, char** argv) {
  if (argc > 1) UseAllOfRelease020({argv + 1, argv + argc});
}
