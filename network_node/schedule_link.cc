#include "network_node/schedule_link.h"

#include "common/log.h"

namespace segue {
namespace {

// The coordinator speaks at least every 100 ms. Viewers have a second of
// read-ahead, so a frozen coordinator must be noticed well within that.
constexpr absl::Duration kSilenceLimit = absl::Milliseconds(600);
constexpr absl::Duration kConnectLimit = absl::Seconds(5);
constexpr absl::Duration kRetryDelay = absl::Milliseconds(100);

}  // namespace

ScheduleLink::ScheduleLink(EventLoop& loop, rpc::Channel& coordinator,
                           Listener listener)
    : loop_(loop),
      coordinator_(coordinator),
      listener_(std::move(listener)),
      timer_(loop) {
  Connect();
}

v1::ScheduleRequest::Event& ScheduleLink::Send() {
  if (batch_.events().empty()) {
    loop_.Post(lifetime_.Guard([this] {
      if (connected_ && !batch_.events().empty()) call_.Write(batch_);
      batch_.Clear();
    }));
  }
  return *batch_.add_events();
}

const v1::ScheduleResponse::Disk* ScheduleLink::FindDisk(DiskId disk) const {
  const auto found = disks_.find(disk);
  return found == disks_.end() ? nullptr : &found->second;
}

void ScheduleLink::Connect() {
  call_ = coordinator_.OpenStream<v1::ScheduleRequest, v1::ScheduleResponse>();
  call_.Listen(
      {.on_message =
           [this](const v1::ScheduleResponse& response) {
             OnMessage(response);
           },
       .on_end = [this](const absl::Status& end) { Drop(end.message()); }});
  timer_.After(kConnectLimit, [this] { Drop("it does not answer"); });
}

void ScheduleLink::OnMessage(const v1::ScheduleResponse& response) {
  last_heard_ = MonotonicNow();
  for (const v1::ScheduleResponse::Disk& disk : response.disks()) {
    disks_[DiskId(disk.id())] = disk;
  }
  if (!connected_) {
    connected_ = true;
    batch_.Clear();
    LogInfo("following the schedule");
    Watch();
    listener_.on_changed();
  }
  listener_.on_message(response);
}

void ScheduleLink::Watch() {
  timer_.At(last_heard_ + kSilenceLimit, [this, heard = last_heard_] {
    if (heard != last_heard_) return Watch();
    // If it was this process that stood still, its messages are about to come.
    timer_.After(absl::Milliseconds(30), [this, heard] {
      heard == last_heard_ ? Drop("it has gone silent") : Watch();
    });
  });
}

void ScheduleLink::Drop(absl::string_view cause) {
  if (connected_) {
    LogWarning("lost the coordinator; playing on without a schedule",
               {{"cause", cause}});
  }
  call_ = {};
  timer_.After(kRetryDelay, [this] { Connect(); });
  if (std::exchange(connected_, false)) listener_.on_changed();
}

}  // namespace segue
