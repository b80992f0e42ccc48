// Protocol messages to and from the bytes on the wire.
#pragma once

#include <string>
#include <utility>

#include "absl/strings/cord.h"
#include "google/protobuf/message.h"

namespace segue::rpc {

// A message whose field 1 is `bytes data`, with that field kept apart, so that
// video passes from socket to socket without being copied. To other gRPC
// programs it is the plain message.
template <typename Message>
struct Bulk {
  static const google::protobuf::Descriptor* descriptor() {
    return Message::descriptor();
  }

  Message message;
  absl::Cord data;
};

absl::Cord Encode(const google::protobuf::Message& message);
bool Decode(absl::Cord wire, google::protobuf::Message& message);

// Field 1's tag and length, then `data`.
absl::Cord EncodeDataField(const absl::Cord& data);
// Removes field 1 from the front of `wire`, if it is there, and returns its
// value.
absl::Cord TakeDataField(absl::Cord& wire);
bool HasDataField(absl::string_view wire);

template <typename Message>
absl::Cord Encode(const Bulk<Message>& bulk) {
  absl::Cord wire = EncodeDataField(bulk.data);
  wire.Append(Encode(bulk.message));
  return wire;
}

template <typename Message>
bool Decode(absl::Cord wire, Bulk<Message>& bulk) {
  bulk.data = TakeDataField(wire);
  // Encoders may write fields in any order, or twice, though few do. The last
  // value counts, even if it is empty.
  const bool comes_later = HasDataField(wire.Flatten());
  if (!Decode(std::move(wire), bulk.message)) return false;
  if (comes_later) bulk.data = std::exchange(*bulk.message.mutable_data(), {});
  return true;
}

// Each RPC has request and response types of its own, so they identify it.
const google::protobuf::MethodDescriptor& FindMethod(
    const google::protobuf::Descriptor* request,
    const google::protobuf::Descriptor* response);

// "/segue.v1.Storage/Read"
std::string PathOf(const google::protobuf::MethodDescriptor& method);

}  // namespace segue::rpc
