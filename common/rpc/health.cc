#include "common/rpc/health.h"

namespace segue::rpc {
namespace {

// Each message has one field. Generated classes for them would clash with those
// of a program that links the client library and has its own.
constexpr char kServing[] = "\x08\x01";
constexpr char kServiceUnknown[] = "\x08\x03";

void Answer(const std::shared_ptr<RawCall>& call, bool watch) {
  // The call's handlers are dropped when it ends, which breaks this cycle.
  call->Listen(
      {.on_message =
           [call, watch](absl::Cord request) {
             const bool known = TakeDataField(request).empty();
             if (known || watch) {
               call->Write(absl::Cord(known ? kServing : kServiceUnknown));
             }
             if (!watch) {
               call->Finish(
                   known ? absl::OkStatus()
                         : absl::NotFoundError("ask for the service \"\""));
             }
             return true;
           },
       .on_end = [](const absl::Status&) {}});
}

}  // namespace

void CheckHealth(const std::shared_ptr<RawCall>& call) { Answer(call, false); }
void WatchHealth(const std::shared_ptr<RawCall>& call) { Answer(call, true); }

}  // namespace segue::rpc
