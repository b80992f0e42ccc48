#include "network_node/fetch/schedule_link.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "common/model/leadership.h"
#include "common/runtime/log.h"

namespace segue {
namespace {

// The coordinator speaks at least every 100 ms. Viewers have a second of
// read-ahead, so a frozen coordinator must be noticed well within that.
constexpr absl::Duration kSilenceLimit = absl::Milliseconds(600);
constexpr absl::Duration kConnectLimit = absl::Seconds(5);
// Time spent on a frozen coordinator is time in which another may have been
// elected. A connection that is only slow goes on being made meanwhile.
constexpr absl::Duration kConnectLimitAmongSeveral = absl::Milliseconds(500);
constexpr absl::Duration kRetryDelay = absl::Milliseconds(100);

constexpr char kUnreachable[] = "the coordinator cannot be reached";

// Whether a viewer is waiting for the answer.
bool HasWaitingViewer(const v1::ScheduleRequest::Event& event) {
  return event.has_admit() || event.want().urgency() == v1::URGENCY_URGENT ||
         event.want().urgency() == v1::URGENCY_START;
}

}  // namespace

absl::Time NextBatchTime(absl::Time time) {
  return absl::UnixEpoch() +
         absl::Ceil(time - absl::UnixEpoch(), absl::Milliseconds(5));
}

ScheduleLink::ScheduleLink(EventLoop& loop, rpc::Channel& coordinator,
                           Listener listener)
    : loop_(loop),
      coordinator_(coordinator),
      listener_(std::move(listener)),
      disconnection_reason_(kUnreachable),
      timer_(loop) {
  Connect();
}

v1::ScheduleRequest::Event& ScheduleLink::Send() {
  if (!std::exchange(reviewing_, true)) {
    loop_.Post(lifetime_.Guard([this] {
      reviewing_ = false;
      const bool awaited =
          std::ranges::any_of(batch_.events(), HasWaitingViewer);
      const absl::Time due =
          awaited ? std::min(next_batch_, batches_.next()) : next_batch_;
      if (MonotonicNow() >= due) return Flush();
      batch_timer_.At(due, [this] { Flush(); });
    }));
  }
  return *batch_.add_events();
}

void ScheduleLink::Flush() {
  batch_timer_.Cancel();
  if (connected_ && !batch_.events().empty()) call_.Write(batch_);
  batch_.Clear();
  const absl::Time now = MonotonicNow();
  next_batch_ = NextBatchTime(now);
  batches_.Count(now);
}

const v1::ScheduleResponse::Disk* ScheduleLink::FindDisk(DiskId disk) const {
  const auto found = disks_.find(disk);
  return found == disks_.end() ? nullptr : &found->second;
}

void ScheduleLink::Connect() {
  peer_ = coordinator_.peer();
  call_ = coordinator_.OpenStream<v1::ScheduleRequest, v1::ScheduleResponse>();
  call_.Listen({.on_message =
                    [this](const v1::ScheduleResponse& response) {
                      OnMessage(response);
                    },
                .on_end = [this](const absl::Status& end) { OnEnd(end); }});
  timer_.After(
      coordinator_.peers() > 1 ? kConnectLimitAmongSeveral : kConnectLimit,
      [this] { FailOver("it does not answer"); });
}

void ScheduleLink::OnMessage(const v1::ScheduleResponse& response) {
  ahead_of_leader_ = response.epoch() < epoch_;
  if (ahead_of_leader_) return FailOver("it has been deposed");
  epoch_ = response.epoch();
  last_heard_ = MonotonicNow();
  for (const v1::ScheduleResponse::Disk& disk : response.disks()) {
    disks_[DiskId(disk.id())] = disk;
  }
  if (!connected_) {
    connected_ = true;
    batch_.Clear();
    failures_ = 0;
    disconnection_reason_ = kUnreachable;
    LogInfo("following the schedule", {{"coordinator", peer_}});
    WatchForSilence();
    listener_.on_changed();
  }
  listener_.on_message(response);
}

void ScheduleLink::WatchForSilence() {
  timer_.At(last_heard_ + kSilenceLimit, [this, heard = last_heard_] {
    if (heard != last_heard_) return WatchForSilence();
    // If it was this process that stood still, its messages are about to come.
    timer_.After(absl::Milliseconds(30), [this, heard] {
      heard == last_heard_ ? FailOver("it has gone silent") : WatchForSilence();
    });
  });
}

void ScheduleLink::OnEnd(const absl::Status& end) {
  if (IsStandbyRefusal(end)) {
    disconnection_reason_ =
        absl::StrContains(end.message(), "etcd at ")
            ? "no coordinator can lead while etcd is out of service"
            : "the coordinators are changing leader";
  }
  FailOver(end.message());
}

void ScheduleLink::FailOver(absl::string_view cause) {
  // Other calls share the channel, and may have moved it already.
  if (coordinator_.peer() == peer_) coordinator_.TryAnother();
  Drop(cause);
}

void ScheduleLink::Drop(absl::string_view cause) {
  if (connected_) {
    LogWarning("lost the coordinator; playing on without a schedule",
               {{"cause", cause}});
    causes_.Forget();
  } else if (causes_.IsNew(cause)) {
    LogWarning("cannot follow the schedule", {{"cause", cause}});
  }
  call_ = {};
  failures_ = (failures_ + 1) % coordinator_.peers();
  timer_.After(failures_ == 0 ? kRetryDelay : absl::ZeroDuration(),
               [this] { Connect(); });
  if (std::exchange(connected_, false)) listener_.on_changed();
}

}  // namespace segue
