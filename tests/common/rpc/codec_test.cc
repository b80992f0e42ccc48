#include "common/rpc/codec.h"

#include <gtest/gtest.h>

#include <array>
#include <random>

#include "segue/v1/storage.pb.h"

namespace segue::rpc {
namespace {

TEST(Codec, ABulkMessageMeansTheSameWhateverTheOrderOfItsFields) {
  using std::string_literals::operator""s;
  const std::string fields[] = {
      "\x0a\x05video"s,     // data
      "\x0a\x01x"s,         // other data
      "\x0a\x00"s,          // empty data
      "\x12\x02\x18\x0a"s,  // address
      "\x18\x0a"s,          // offset
      "\x7a\x02\x0a\x00"s,  // an unknown field that looks like data inside
  };
  std::mt19937 random(1);
  for (int run = 0; run < 2000; ++run) {
    absl::Cord wire;
    for (int i = 0; i < run % 6; ++i) {
      wire.Append(fields[random() % std::size(fields)]);
    }
    v1::WriteRequest plain;
    Bulk<v1::WriteRequest> bulk;
    ASSERT_TRUE(Decode(wire, plain) && Decode(wire, bulk)) << run;
    ASSERT_EQ(bulk.data, plain.data()) << run;
    ASSERT_EQ(Encode(bulk), Encode(plain)) << run;
  }
}

TEST(Codec, DataThatBeginsOnAPageIsMovedAlongButNotCopied) {
  alignas(4096) static const std::array<char, 8192> kPages = {'a', 'b'};
  const Bulk<v1::ReadResponse> sent{.data = absl::MakeCordFromExternal(
                                        {kPages.data(), kPages.size()}, [] {})};
  const absl::Cord wire = Encode(sent);
  EXPECT_GE(wire.size(), kPages.size() + 32);
  v1::ReadResponse plain;
  Bulk<v1::ReadResponse> bulk;
  ASSERT_TRUE(Decode(wire, plain) && Decode(wire, bulk));
  EXPECT_EQ(sent.data, plain.data());
  EXPECT_EQ(sent.data, bulk.data);
  EXPECT_EQ(bulk.data.chunk_begin()->data(), kPages.data());
}

}  // namespace
}  // namespace segue::rpc
