// A network node's one long-lived call to the coordinator's schedule.
#pragma once

#include <functional>

#include "absl/container/flat_hash_map.h"
#include "common/event_loop.h"
#include "common/ids.h"
#include "common/rpc/channel.h"
#include "segue/v1/schedule.pb.h"

namespace segue {

// Reconnects by itself. The coordinator forgets everything when the call ends,
// so after `on_changed` its users say again what they still need.
class ScheduleLink {
 public:
  struct Listener {
    std::function<void(const v1::ScheduleResponse&)> on_message;
    // connected() has changed.
    std::function<void()> on_changed;
  };

  ScheduleLink(EventLoop& loop, rpc::Channel& coordinator, Listener listener);

  bool connected() const { return connected_; }

  // An event to fill in. All that one turn of the loop adds travel together.
  // Without a connection it is dropped.
  v1::ScheduleRequest::Event& Send();

  // As last heard, or null.
  const v1::ScheduleResponse::Disk* FindDisk(DiskId disk) const;

 private:
  void Connect();
  void OnMessage(const v1::ScheduleResponse& response);
  void Watch();
  void Drop(absl::string_view cause);

  EventLoop& loop_;
  rpc::Channel& coordinator_;
  const Listener listener_;
  bool connected_ = false;
  absl::Time last_heard_;
  v1::ScheduleRequest batch_;
  absl::flat_hash_map<DiskId, v1::ScheduleResponse::Disk> disks_;
  rpc::Stream<v1::ScheduleResponse, v1::ScheduleRequest> call_;
  Timer timer_;
  Lifetime lifetime_;
};

}  // namespace segue
