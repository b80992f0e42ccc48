#include "common/rpc/codec.h"

#include <array>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "google/protobuf/descriptor.h"
#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/wire_format_lite.h"

namespace segue::rpc {
namespace {

// Field 1, length-delimited.
constexpr uint8_t kDataTag = 0x0a;
constexpr size_t kMaxPrefixBytes = 6;

}  // namespace

using google::protobuf::io::CodedInputStream;
using google::protobuf::io::CodedOutputStream;

absl::Cord Encode(const google::protobuf::Message& message) {
  return absl::Cord(message.SerializeAsString());
}

bool Decode(absl::Cord wire, google::protobuf::Message& message) {
  const absl::string_view flat = wire.Flatten();
  return message.ParseFromArray(flat.data(), static_cast<int>(flat.size()));
}

absl::Cord EncodeDataField(const absl::Cord& data) {
  if (data.empty()) return {};
  std::array<uint8_t, kMaxPrefixBytes> prefix = {kDataTag};
  const uint8_t* end = CodedOutputStream::WriteVarint32ToArray(
      static_cast<uint32_t>(data.size()), &prefix[1]);
  absl::Cord wire(absl::string_view(reinterpret_cast<char*>(prefix.data()),
                                    end - prefix.data()));
  wire.Append(data);
  return wire;
}

absl::Cord TakeDataField(absl::Cord& wire) {
  const std::string prefix(wire.Subcord(0, kMaxPrefixBytes));
  CodedInputStream in(reinterpret_cast<const uint8_t*>(prefix.data()),
                      static_cast<int>(prefix.size()));
  uint64_t length = 0;
  if (in.ReadTag() != kDataTag || !in.ReadVarint64(&length)) return {};
  const size_t start = in.CurrentPosition();
  if (length > wire.size() - start) return {};
  absl::Cord data = wire.Subcord(start, length);
  wire.RemovePrefix(start + length);
  return data;
}

bool HasDataField(absl::string_view wire) {
  using google::protobuf::internal::WireFormatLite;
  CodedInputStream in(reinterpret_cast<const uint8_t*>(wire.data()),
                      static_cast<int>(wire.size()));
  uint32_t tag = in.ReadTag();
  while (tag != kDataTag && WireFormatLite::SkipField(&in, tag)) {
    tag = in.ReadTag();
  }
  return tag == kDataTag;
}

const google::protobuf::MethodDescriptor& FindMethod(
    const google::protobuf::Descriptor* request,
    const google::protobuf::Descriptor* response) {
  const google::protobuf::FileDescriptor& file = *request->file();
  for (int i = 0; i < file.service_count(); ++i) {
    for (int j = 0; j < file.service(i)->method_count(); ++j) {
      const google::protobuf::MethodDescriptor& method =
          *file.service(i)->method(j);
      if (method.input_type() == request && method.output_type() == response) {
        return method;
      }
    }
  }
  InvariantFailed("an RPC has these types", __FILE__, __LINE__);
}

std::string PathOf(const google::protobuf::MethodDescriptor& method) {
  return absl::StrCat("/", method.service()->full_name(), "/", method.name());
}

}  // namespace segue::rpc
