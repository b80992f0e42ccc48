#include "network_node/storage_link.h"

#include "absl/strings/str_cat.h"
#include "common/wire.h"

namespace segue {
namespace {

constexpr absl::Duration kReadTimeout = absl::Seconds(30);
constexpr absl::Duration kReopenAfter = absl::Seconds(1);
// Well within what a storage node lets a pipe hold.
constexpr int64_t kMaxPipedBytes = 32 << 20;
constexpr size_t kMaxPipedReads = 1024;

}  // namespace

StorageLink::Read::Read(StorageLink& link, v1::ReadRequest request, Done done)
    : link_(link),
      request_(std::move(request)),
      done_(std::move(done)),
      timeout_(link.loop_) {
  if (!link_.PipeTakes(request_)) {
    CallAlone();
    return;
  }
  id_ = ++link_.ids_;
  link_.piped_[id_] = this;
  link_.piped_bytes_ += request_.length();
  v1::PipeRequest::Read& read = *link_.Batch().add_reads();
  read.set_id(id_);
  *read.mutable_request() = request_;
  timeout_.After(kReadTimeout, [this] {
    link_.Batch().add_cancelled(id_);
    LeavePipe();
    Finish(absl::DeadlineExceededError(
        absl::StrCat(link_.channel_.address(), " did not answer in time")));
  });
}

StorageLink::Read::~Read() {
  if (id_ == 0) return;
  link_.Batch().add_cancelled(id_);
  LeavePipe();
}

void StorageLink::Read::CallAlone() {
  using Response = rpc::Bulk<v1::ReadResponse>;
  call_ = link_.channel_.Call<Response>(
      request_, kReadTimeout, [this](absl::StatusOr<Response> response) {
        if (!response.ok()) return Finish(response.status());
        Finish(std::move(response->data));
      });
}

void StorageLink::Read::LeavePipe() {
  link_.piped_.erase(std::exchange(id_, 0));
  link_.piped_bytes_ -= request_.length();
  timeout_.Cancel();
}

void StorageLink::Read::Finish(absl::StatusOr<absl::Cord> bytes) {
  std::exchange(done_, nullptr)(std::move(bytes));
}

StorageLink::StorageLink(EventLoop& loop, const std::string& address)
    : loop_(loop), channel_(loop, address) {
  OpenPipe();
}

void StorageLink::OpenPipe() {
  pipe_ = channel_.OpenStream<v1::PipeRequest, Answer>();
  pipe_.Listen(
      {.on_message = [this](Answer answer) { OnAnswer(std::move(answer)); },
       .on_end = [this](const absl::Status&) { OnBroken(); }});
}

bool StorageLink::PipeTakes(const v1::ReadRequest& request) {
  if (!pipe_ && MonotonicNow() >= reopen_at_) OpenPipe();
  return pipe_ && request.urgency() != v1::URGENCY_URGENT &&
         piped_.size() < kMaxPipedReads &&
         piped_bytes_ + request.length() <= kMaxPipedBytes;
}

v1::PipeRequest& StorageLink::Batch() {
  if (!std::exchange(batch_posted_, true)) {
    loop_.Post(lifetime_.Guard([this] {
      batch_posted_ = false;
      if (pipe_) pipe_.Write(batch_);
      batch_.Clear();
    }));
  }
  return batch_;
}

void StorageLink::OnAnswer(Answer answer) {
  const auto found = piped_.find(answer.message.id());
  if (found == piped_.end()) return;  // It crossed its cancellation.
  Read& read = *found->second;
  read.LeavePipe();
  if (answer.message.code() != 0) return read.Finish(StatusIn(answer.message));
  read.Finish(std::move(answer.data));
}

// A call of its own either serves each read or says what is wrong.
void StorageLink::OnBroken() {
  pipe_ = {};
  batch_.Clear();
  reopen_at_ = MonotonicNow() + kReopenAfter;
  while (!piped_.empty()) {
    Read& read = *piped_.begin()->second;
    read.LeavePipe();
    read.CallAlone();
  }
}

}  // namespace segue
