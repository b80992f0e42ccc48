#include "tools/bench/compare/disk_timeline.h"

#include <algorithm>
#include <cmath>

#include "common/model/layout.h"

namespace segue::compare {
namespace {

constexpr int64_t kRegionBytes = 4 << 20;
constexpr int64_t kMemoryPageBytes = 4096;
constexpr absl::Duration kLookAhead = absl::Milliseconds(2);
// A booking whose next piece is this late belongs to a reader that has gone.
constexpr absl::Duration kBookingLife = absl::Seconds(1);

double ArmPosition(uint64_t file, int64_t offset) {
  return Layout{.seed = file}.ArmPosition(offset / kRegionBytes, offset);
}

}  // namespace

ReadCost DiskTiming::MeanCost() const {
  if (model.has_value()) return model->MeanCost(kDefaultBlockBytes);
  const absl::Duration block_time = position + block_transfer;
  return {block_time, absl::FDivDuration(position, block_time)};
}

DiskTimeline::Service DiskTimeline::Read(uint64_t file, int64_t offset,
                                         int64_t bytes, absl::Time now) {
  if (const auto booked = ReadBooked(file, offset, bytes, now)) return *booked;
  const bool seeks = head_ != std::pair(file, offset);
  const absl::Duration head_start =
      late_ + (timing_.model.has_value() ? kLookAhead : absl::ZeroDuration());
  const absl::Time begins = std::max(seeks ? now : now - head_start, free_at_);
  absl::Time ends = begins + TransferTime(file, offset, bytes);
  if (seeks) ends += PositionTime(file, offset);
  free_at_ = ends;

  int64_t end = offset + bytes;
  const int64_t unit = timing_.unit_bytes;
  if (unit > 0 && bytes > kFusePieceBytes - kMemoryPageBytes &&
      end % unit != 0) {
    const Booking rest{file, end, (end / unit + 1) * unit, ends};
    bookings_.push_back(rest);
    free_at_ += TransferTime(file, end, rest.end - end);
    end = rest.end;
  }
  head_ = {file, end};
  return {begins, ends, seeks};
}

std::optional<DiskTimeline::Service> DiskTimeline::ReadBooked(uint64_t file,
                                                              int64_t offset,
                                                              int64_t bytes,
                                                              absl::Time now) {
  std::erase_if(bookings_, [now](const Booking& booking) {
    return booking.begins + kBookingLife < now;
  });
  // A piece cannot arrive before the one before it has been answered.
  const auto booking =
      std::find_if(bookings_.begin(), bookings_.end(), [&](const Booking& b) {
        return b.file == file && b.offset == offset &&
               offset + bytes <= b.end && b.begins <= now;
      });
  if (booking == bookings_.end()) return std::nullopt;
  const Service service{booking->begins,
                        booking->begins + TransferTime(file, offset, bytes)};
  booking->offset += bytes;
  booking->begins = service.ends;
  if (booking->offset == booking->end) bookings_.erase(booking);
  return service;
}

absl::Duration DiskTimeline::PositionTime(uint64_t file, int64_t offset) const {
  if (!timing_.model.has_value()) return timing_.position;
  const double from =
      head_.has_value() ? ArmPosition(head_->first, head_->second - 1) : 0;
  return timing_.model->PositionTime(
      std::abs(ArmPosition(file, offset) - from));
}

absl::Duration DiskTimeline::TransferTime(uint64_t file, int64_t offset,
                                          int64_t bytes) const {
  if (!timing_.model.has_value()) {
    return timing_.block_transfer * bytes / kDefaultBlockBytes;
  }
  // Each region has the rate of its own zone.
  absl::Duration time;
  for (const int64_t end = offset + bytes; offset < end;) {
    const int64_t part =
        std::min(end - offset, kRegionBytes - offset % kRegionBytes);
    time += timing_.model->TransferTime(part, ArmPosition(file, offset));
    offset += part;
  }
  return time;
}

}  // namespace segue::compare
