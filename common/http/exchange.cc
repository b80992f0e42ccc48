#include "common/http/exchange.h"

#include <utility>

#include "common/runtime/status.h"

namespace segue::http {

int64_t Exchange::backlog_bytes() const {
  return sink_ == nullptr ? 0 : sink_->backlog_bytes();
}

void Exchange::AddHeader(std::string name, std::string value) {
  headers_.emplace_back(std::move(name), std::move(value));
}

void Exchange::Watch(Watcher watcher) {
  SEGUE_CHECK(open());
  watcher_ = std::move(watcher);
}

void Exchange::Respond(Response response) {
  absl::Cord body = std::exchange(response.body, {});
  Begin(response, body.size());
  Write(std::move(body));
  End();
}

void Exchange::Begin(const Response& head, std::optional<int64_t> length) {
  if (!open()) return;
  SEGUE_CHECK(!begun_);
  begun_ = true;
  headers_.insert(headers_.end(), head.headers.begin(), head.headers.end());
  sink_->SendHead(head.status, std::exchange(headers_, {}), length);
  if (is_head()) End();
}

void Exchange::Write(absl::Cord bytes) {
  if (open() && !bytes.empty()) sink_->SendBody(std::move(bytes));
}

void Exchange::End() {
  if (!open()) return;
  ended_ = true;
  sink_->Finish();
}

void Exchange::Fail(const absl::Status& failure) {
  if (!open()) return;
  if (!begun_) return Respond(ErrorResponse(failure));
  ended_ = true;
  sink_->Abort();
}

bool Exchange::TakeOver(const InputHandler& on_input) {
  SEGUE_CHECK(!begun_);
  begun_ = open() && sink_->TakeOver(on_input);
  return begun_;
}

void Exchange::OnDrained() {
  if (open() && watcher_.on_drained) watcher_.on_drained();
}

void Exchange::OnOver() {
  sink_ = nullptr;
  const Watcher watcher = std::exchange(watcher_, {});
  if (watcher.on_over) watcher.on_over();
}

}  // namespace segue::http
