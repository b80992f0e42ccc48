#include "tools/sim/links/segue_delivery.h"

#include <algorithm>

namespace segue::links {
namespace {

constexpr double kReportInterval = 0.025;
constexpr int64_t kJumpEventBytes = 200;
// With less than this buffered, the node sends only the lowest rendition.
constexpr double kGuaranteedSeconds = 1.3;
// The node chooses a rendition this far ahead, to read it from the disks.
constexpr int kChoiceLeadFragments = kFragmentsPerSecond;
constexpr int kRateHorizonFragments = 6 * kFragmentsPerSecond;
constexpr double kReviewInterval = 0.2;

absl::Time TimeAt(double seconds) {
  return absl::UnixEpoch() + absl::Seconds(seconds);
}

}  // namespace

void SegueDelivery::Jump(double position, double now) {
  if (!scenario_.exact) {
    position = SecondsAt(title_.KeyframeAtOrBefore(
        static_cast<int>(position * kFragmentsPerSecond)));
  }
  screen_.Jump(position);
  ++player_jump_;
  jump_reaches_node_at_ = now + scenario_.round_trip_seconds / 2;
}

void SegueDelivery::Tick(double now) {
  Receive(now);
  for (; !reports_.empty() && reports_.front().reaches_node_at <= now;
       reports_.pop_front()) {
    estimator_.OnAcknowledged(reports_.front().total_bytes,
                              absl::Seconds(reports_.front().received_at),
                              TimeAt(now));
  }
  if (jump_reaches_node_at_.has_value() && *jump_reaches_node_at_ <= now) {
    StartJump(now);
  }
  if (node_jump_ == player_jump_) playhead_ = screen_.position();
  if (node_jump_ > 0) SendMedia(now);
}

void SegueDelivery::Receive(double now) {
  for (; !slices_.empty() && slices_.front().end_bytes <= link_.arrived_bytes();
       slices_.pop_front()) {
    const Slice& slice = slices_.front();
    if (slice.jump == player_jump_ && slice.end_position.has_value()) {
      screen_.Append(*slice.end_position, slice.height);
    }
    unsent_report_ = {.total_bytes = slice.end_bytes, .received_at = now};
  }
  if (!unsent_report_.has_value() || now < next_report_at_) return;
  unsent_report_->reaches_node_at = now + scenario_.round_trip_seconds / 2;
  reports_.push_back(*unsent_report_);
  unsent_report_.reset();
  next_report_at_ =
      now + std::max(kReportInterval,
                     scenario_.websocket ? 0 : scenario_.round_trip_seconds);
}

void SegueDelivery::StartJump(double now) {
  jump_reaches_node_at_.reset();
  node_jump_ = player_jump_;
  fragment_ = title_.KeyframeAtOrBefore(
      static_cast<int>(screen_.position() * kFragmentsPerSecond));
  rendition_ = title_.lowest();
  unsent_bytes_ = 0;
  next_group_rendition_.reset();
  next_review_at_ = now;
  Send(kJumpEventBytes, std::nullopt, now);
}

void SegueDelivery::SendMedia(double now) {
  if (now >= next_review_at_ && unsent_bytes_ > 0) Reconsider(now);
  while (const int64_t room = estimator_.NextSliceBytes()) {
    if (unsent_bytes_ == 0 && !StartFragment(now)) return;
    const int64_t bytes = std::min(room, unsent_bytes_);
    unsent_bytes_ -= bytes;
    std::optional<double> end_position;
    if (unsent_bytes_ == 0) end_position = SecondsAt(++fragment_);
    Send(bytes, end_position, now);
  }
}

bool SegueDelivery::StartFragment(double now) {
  const ViewerConditions viewer = Conditions(fragment_, now);
  if (viewer.buffered >= BufferDepth(Options(fragment_), viewer)) return false;
  if (fragment_ == title_.KeyframeAtOrBefore(fragment_)) {
    rendition_ = next_group_rendition_.value_or(rendition_);
    next_group_rendition_.reset();
  }
  unsent_bytes_ = title_.Bytes(rendition_, fragment_, fragment_ + 1);
  Reconsider(now);
  const int keyframe = title_.KeyframeAfter(fragment_);
  if (!next_group_rendition_.has_value() &&
      keyframe - fragment_ <= kChoiceLeadFragments) {
    next_group_rendition_ =
        ChooseRendition(Options(keyframe), Conditions(keyframe, now));
  }
  return true;
}

void SegueDelivery::Reconsider(double now) {
  next_review_at_ = now + kReviewInterval;
  const ViewerConditions viewer = Conditions(fragment_, now);
  const int rendition = viewer.buffered < absl::Seconds(kGuaranteedSeconds)
                            ? title_.lowest()
                            : ReconsiderRendition(Options(fragment_), viewer);
  if (rendition == rendition_) return;
  rendition_ = rendition;
  unsent_bytes_ = title_.Bytes(rendition, title_.KeyframeAtOrBefore(fragment_),
                               fragment_ + 1);
  next_group_rendition_.reset();
}

void SegueDelivery::Send(int64_t bytes, std::optional<double> end_position,
                         double now) {
  link_.Send(bytes);
  estimator_.OnSent(bytes, TimeAt(now));
  slices_.push_back({link_.sent_bytes(), node_jump_, end_position,
                     title_.height(rendition_)});
}

std::vector<RenditionOption> SegueDelivery::Options(int fragment) const {
  const int from = title_.KeyframeAtOrBefore(fragment);
  const int to = title_.KeyframeAfter(fragment);
  std::vector<RenditionOption> options;
  options.reserve(title_.lowest() + 1);
  for (int i = 0; i <= title_.lowest(); ++i) {
    const int64_t ahead =
        title_.Bytes(i, fragment, fragment + kRateHorizonFragments);
    options.push_back(
        {title_.height(i),
         static_cast<double>(ahead) / SecondsAt(kRateHorizonFragments),
         title_.Bytes(i, from, to)});
  }
  if (fragment == fragment_) {
    options[rendition_].bytes_to_keyframe =
        unsent_bytes_ + title_.Bytes(rendition_, fragment + 1, to);
  }
  return options;
}

ViewerConditions SegueDelivery::Conditions(int fragment, double now) const {
  int64_t queued = estimator_.sent_bytes() - estimator_.acknowledged_bytes();
  if (fragment > fragment_) {
    queued += unsent_bytes_ + title_.Bytes(rendition_, fragment_ + 1, fragment);
  }
  return {.link = estimator_.Estimate(TimeAt(now)),
          .buffered = absl::Seconds(SecondsAt(fragment) - playhead_),
          .queued_bytes = queued,
          .current = rendition_};
}

}  // namespace segue::links
