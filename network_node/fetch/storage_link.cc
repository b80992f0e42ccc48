#include "network_node/fetch/storage_link.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/model/proto_conversions.h"

namespace segue {
namespace {

constexpr absl::Duration kReadTimeout = absl::Seconds(30);
constexpr absl::Duration kReopenAfter = absl::Seconds(1);
// These are well within what a storage node lets a pipe hold.
constexpr int64_t kMaxPipedBytes = 32 << 20;
constexpr size_t kMaxPipedReads = 1024;

}  // namespace

void SkipBytes(int64_t bytes, v1::ReadRequest& request) {
  request.set_offset(request.offset() + bytes);
  request.set_length(request.length() - bytes);
  request.set_first_bytes(std::max<int64_t>(0, request.first_bytes() - bytes));
  if (request.urgent_bytes() == 0) return;
  request.set_urgent_bytes(
      std::max<int64_t>(0, request.urgent_bytes() - bytes));
  if (request.urgent_bytes() == 0 && request.urgency() == v1::URGENCY_URGENT) {
    request.set_urgency(v1::URGENCY_TIMED);
  }
}

StorageLink::Read::Read(StorageLink& link, v1::ReadRequest request, Done done,
                        OnPart on_part)
    : link_(link),
      pipe_(request.urgency() == v1::URGENCY_URGENT ? link.urgent_
                                                    : link.others_),
      request_(std::move(request)),
      done_(std::move(done)),
      on_part_(std::move(on_part)),
      timeout_(link.loop_) {
  if (!pipe_.Add(*this)) {
    CallWithoutPipe();
    return;
  }
  timeout_.After(kReadTimeout, [this] {
    pipe_.Cancel(*this);
    Finish(absl::DeadlineExceededError(
        absl::StrCat(link_.channel_.address(), " did not answer in time")));
  });
}

StorageLink::Read::~Read() {
  if (id_ != 0) pipe_.Cancel(*this);
}

void StorageLink::Read::CallWithoutPipe() {
  using Response = rpc::Bulk<v1::ReadResponse>;
  call_ = link_.channel_.Call<Response>(
      request_, kReadTimeout, [this](absl::StatusOr<Response> response) {
        if (!response.ok()) return Finish(response.status());
        Finish(std::move(response->data));
      });
}

void StorageLink::Read::Finish(absl::StatusOr<absl::Cord> bytes) {
  std::exchange(done_, nullptr)(std::move(bytes));
}

bool StorageLink::Pipe::Add(Read& read) {
  if (!call_ && MonotonicNow() >= reopen_at_) Open();
  if (!call_ || reads_.size() == kMaxPipedReads ||
      bytes_ + read.request_.length() > kMaxPipedBytes) {
    return false;
  }
  read.id_ = ++ids_;
  reads_[read.id_] = &read;
  bytes_ += read.request_.length();
  v1::PipeRequest::Read& added = *Batch().add_reads();
  added.set_id(read.id_);
  added.set_in_parts(read.on_part_ != nullptr);
  *added.mutable_request() = read.request_;
  return true;
}

void StorageLink::Pipe::Cancel(Read& read) {
  Batch().add_cancelled(read.id_);
  Remove(read);
}

void StorageLink::Pipe::Open() {
  call_ = link_.channel_.OpenStream<v1::PipeRequest, Answer>();
  call_.Listen(
      {.on_message = [this](Answer answer) { OnAnswer(std::move(answer)); },
       .on_end = [this](const absl::Status&) { OnBroken(); }});
}

void StorageLink::Pipe::Remove(Read& read) {
  reads_.erase(std::exchange(read.id_, 0));
  bytes_ -= read.request_.length();
  read.timeout_.Cancel();
}

v1::PipeRequest& StorageLink::Pipe::Batch() {
  if (!std::exchange(batch_posted_, true)) {
    link_.loop_.Post(lifetime_.Guard([this] {
      batch_posted_ = false;
      if (call_) call_.Write(batch_);
      batch_.Clear();
    }));
  }
  return batch_;
}

void StorageLink::Pipe::OnAnswer(Answer answer) {
  const auto found = reads_.find(answer.message.id());
  if (found == reads_.end()) return;  // It crossed its cancellation.
  Read& read = *found->second;
  if (answer.message.more()) return TakePart(read, std::move(answer.data));
  Remove(read);
  if (answer.message.code() != 0) return read.Finish(StatusIn(answer.message));
  read.Finish(std::move(answer.data));
}

void StorageLink::Pipe::TakePart(Read& read, absl::Cord bytes) {
  const int64_t size = std::ssize(bytes);
  if (read.on_part_ == nullptr || size >= read.request_.length()) {
    Cancel(read);
    return read.Finish(absl::DataLossError("a storage node sent too much"));
  }
  bytes_ -= size;
  SkipBytes(size, read.request_);
  read.on_part_(std::move(bytes));
}

// A call of its own either serves each read or says what is wrong.
void StorageLink::Pipe::OnBroken() {
  call_ = {};
  batch_.Clear();
  reopen_at_ = MonotonicNow() + kReopenAfter;
  while (!reads_.empty()) {
    Read& read = *reads_.begin()->second;
    Remove(read);
    read.CallWithoutPipe();
  }
}

}  // namespace segue
