#include "common/rpc/codec.h"

#include <array>
#include <cstdint>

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

// The kernel copies a message to the start of a page, so its data lands 18
// bytes in, after the headers of HTTP/2, gRPC and the field. Some AMD
// processors copy over ten times more slowly when the target lies 1 to 31 bytes
// further into its page than the source does. So data that begins on a page, as
// it does after a disk read, is preceded by a filler value of its field, which
// it supersedes.
constexpr uintptr_t kPageBytes = 4096;
constexpr size_t kFillerBytes = 44;

using google::protobuf::io::CodedInputStream;
using google::protobuf::io::CodedOutputStream;

bool BeginsOnAPage(const absl::Cord& data) {
  const absl::string_view first = *data.chunk_begin();
  return first.size() >= kPageBytes &&
         reinterpret_cast<uintptr_t>(first.data()) % kPageBytes == 0;
}

}  // namespace

absl::Cord Encode(const google::protobuf::Message& message) {
  return absl::Cord(message.SerializeAsString());
}

bool Decode(absl::Cord wire, google::protobuf::Message& message) {
  const absl::string_view flat = wire.Flatten();
  return message.ParseFromArray(flat.data(), static_cast<int>(flat.size()));
}

absl::Cord EncodeDataField(const absl::Cord& data) {
  if (data.empty()) return {};
  std::array<uint8_t, 2 + kFillerBytes + kMaxPrefixBytes> prefix = {};
  uint8_t* end = prefix.data();
  const auto begin_value = [&end](size_t bytes) {
    *end++ = kDataTag;
    end = CodedOutputStream::WriteVarint32ToArray(static_cast<uint32_t>(bytes),
                                                  end);
  };
  if (BeginsOnAPage(data)) {
    begin_value(kFillerBytes);
    end += kFillerBytes;
  }
  begin_value(data.size());
  absl::Cord wire(absl::string_view(reinterpret_cast<char*>(prefix.data()),
                                    end - prefix.data()));
  wire.Append(data);
  return wire;
}

absl::Cord TakeDataField(absl::Cord& wire) {
  for (absl::Cord data;;) {
    const std::string prefix(wire.Subcord(0, kMaxPrefixBytes));
    CodedInputStream in(reinterpret_cast<const uint8_t*>(prefix.data()),
                        static_cast<int>(prefix.size()));
    uint64_t length = 0;
    if (in.ReadTag() != kDataTag || !in.ReadVarint64(&length)) return data;
    const size_t start = in.CurrentPosition();
    if (length > wire.size() - start) return data;
    data = wire.Subcord(start, length);
    wire.RemovePrefix(start + length);
  }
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
