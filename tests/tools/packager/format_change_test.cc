// Seeded tests of the parsers that notice a change of format. Each builds
// random valid headers, with a change in about half of the runs.
#include "tools/packager/format_change.h"

#include <cstdint>
#include <functional>
#include <random>
#include <set>
#include <sstream>
#include <string>

#include "absl/strings/str_cat.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/bytes.h"
#include "gtest/gtest.h"
#include "tests/media/sample_media.h"
#include "tools/packager/nal_units.h"

namespace segue::packager {
namespace {

using mp4::BitWriter;
using mp4::ByteWriter;

constexpr int kSeeds = 100;

std::string Noise(std::mt19937& random, size_t bytes) {
  std::string noise(bytes, '\0');
  for (char& byte : noise) byte = static_cast<char>(random());
  return noise;
}

// `frame` makes a frame of the first format or, if told so, of another.
// `notices` must find a change exactly if there is such a frame. It is then run
// on damaged frames, where it must only return.
void CheckProperty(const std::function<std::string(std::mt19937&, bool)>& frame,
                   const std::function<bool(const Track&)>& notices) {
  for (int seed = 0; seed < 2 * kSeeds; ++seed) {
    std::mt19937 random(seed);
    constexpr uint32_t kFrames = 40;
    const uint32_t change_at = 1 + random() % (2 * kFrames);
    Track track;
    std::string bytes;
    for (uint32_t i = 0; i < kFrames; ++i) {
      const std::string sample = frame(random, i >= change_at);
      track.samples.push_back({.offset = std::ssize(bytes),
                               .bytes = static_cast<uint32_t>(sample.size())});
      bytes += sample;
    }
    const bool damaged = seed >= kSeeds;
    for (int i = 0; damaged && i < 200; ++i) {
      bytes[random() % bytes.size()] = static_cast<char>(random());
    }
    track.file = MediaFile::OpenAndUnlink(WriteMedia("track", bytes)).value();
    const bool found = notices(track);
    ASSERT_TRUE(damaged || found == (change_at < kFrames)) << seed;
  }
}

std::function<bool(const Track&)> VideoCheck(
    const std::string& codec, const std::string& parameter_sets = "") {
  v1::VideoEncoding encoding;
  encoding.set_codec(codec);
  encoding.set_parameter_sets(parameter_sets);
  encoding.set_nal_length_bytes(parameter_sets.empty() ? 0 : 4);
  return [encoding](const Track& track) {
    return FindVideoFormatChange(encoding, track).found;
  };
}

std::string Unit(const std::string& bytes) {
  return ByteWriter().U32(bytes.size()).Bytes(bytes).Take();
}

TEST(FormatChangeTest, FindsANewH264ParameterSet) {
  CheckProperty(
      [](std::mt19937& random, bool changed) {
        const std::string padding(random() % 3, '\0');
        return (random() % 2 == 0 ? Unit("\x67sps" + padding) : "") +
               Unit(changed ? "\x68new" : "\x68pps") +
               Unit('\x65' + Noise(random, 20));
      },
      VideoCheck("avc1", Unit("\x67sps") + Unit("\x68pps")));
}

TEST(FormatChangeTest, FindsANewHevcParameterSetOnlyInTheBaseLayer) {
  CheckProperty(
      [](std::mt19937& random, bool changed) {
        return Unit("\x42\x09" + Noise(random, 5)) +
               Unit(changed ? "\x42\x01new" : "\x42\x01sps");
      },
      VideoCheck("hvc1", Unit("\x42\x01sps")));
}

TEST(FormatChangeTest, FindsANewVp9SizeInAnyKindOfFrame) {
  CheckProperty(
      [](std::mt19937& random, bool changed) {
        BitWriter out;
        if (random() % 2 == 0) {
          out.Bits(0x82, 8).Bits(0x498342, 24).Bits(random() % 14, 4);
        } else {
          out.Bits(0x86, 8).Bits(random(), 22).Bits(0, 3);
        }
        return out.Bits(639, 16).Bits(changed ? 479 : 359, 16).bytes() +
               Noise(random, 9);
      },
      VideoCheck("vp09"));
}

TEST(FormatChangeTest, FindsANewAv1SequenceHeaderAfterOtherUnits) {
  CheckProperty(
      [](std::mt19937& random, bool changed) {
        ByteWriter out;
        // Padding with a two-byte size, the sequence header, and a frame.
        if (random() % 2 == 0) {
          out.U8(0x7a).U16(0x8201).Bytes(Noise(random, 130));
        }
        out.U8(0x0a).U8(3).Bytes(changed ? "new" : "old");
        return out.U8(0x30).Bytes(Noise(random, 20)).Take();
      },
      VideoCheck("av01"));
}

TEST(FormatChangeTest, FindsNewFlacChannelsButNotANewStereoMode) {
  v1::AudioEncoding flac;
  flac.set_codec("flac");
  CheckProperty(
      [](std::mt19937& random, bool changed) {
        const uint32_t stereo = random() % 2 == 0 ? 1 : 8 + random() % 3;
        BitWriter out;
        out.Bits(0xfff8, 16).Bits(random(), 4).Bits(10, 4);
        return out.Bits(changed ? 0 : stereo, 4).Bits(8, 4).bytes();
      },
      [&](const Track& track) { return AudioFormatChanges(flac, track); });
}

TEST(FormatChangeTest, FindsANewFirstAacElement) {
  CheckProperty(
      [](std::mt19937& random, bool changed) {
        return BitWriter().Bits(changed ? 0 : 1, 3).Bits(random(), 29).bytes();
      },
      [](const Track& track) {
        return AudioFormatChanges(mp4::CommonAudioEncoding(), track);
      });
}

TEST(FormatChangeTest, FindsANewAdtsRateAmongStrayBytes) {
  CheckProperty(
      [](std::mt19937& random, bool changed) {
        const auto aac =
            mp4::PlainAacEncoding(changed ? 44100 : 48000, 2).value();
        std::string frames(random() % 4, 'x');
        for (int i = 0; i < 2; ++i) {
          const uint32_t bytes = random() % 3000;
          frames += mp4::AdtsHeader(aac, bytes) + std::string(bytes, '\xff');
        }
        return frames;
      },
      [](const Track& track) { return AdtsFormatChanges(track.file); });
}

TEST(FormatChangeTest, ListsExactlyTheStreamsWithANewConfiguration) {
  for (int seed = 0; seed < kSeeds; ++seed) {
    std::mt19937 random(seed);
    std::string list =
        "#extradata 0,   44, aa\n#extradata 1,   5, aa\n#tb 0: 1/25\n";
    std::set<int> changed;
    for (int i = 0; i < 10; ++i) {
      const int stream = static_cast<int>(random() % 2);
      const bool differs = random() % 10 == 0;
      absl::StrAppend(&list, stream, ", 0, 0, 1, 99, ff\n", stream,
                      ", 1, 1, 1, 99, ff, S=2,   10, cc,   ",
                      stream == 0 ? 44 : 5, differs ? ", bb\n" : ", aa\n");
      if (differs) changed.insert(stream);
    }
    std::istringstream in(list);
    EXPECT_EQ(StreamsWithNewConfiguration(in), changed) << seed;
  }
}

void WriteGolomb(BitWriter& out, uint32_t value) {
  int zeros = 0;
  while ((value + 1) >> (zeros + 1) != 0) ++zeros;
  out.Bits(0, zeros).Bits(value + 1, zeros + 1);
}

void WriteHighProfileFields(std::mt19937& random, BitWriter& out) {
  const uint32_t chroma = random() % 4;
  WriteGolomb(out, chroma);
  out.Bits(0, chroma == 3 ? 1 : 0).Bits(0b1101, 4);
  for (int list = 0; list < (chroma == 3 ? 12 : 8); ++list) {
    const uint32_t kind = random() % 3;
    out.Bits(kind == 0 ? 0 : 1, 1);
    // A step of -8 ends the list at once, and steps of +1 fill it.
    if (kind == 1) WriteGolomb(out, 16);
    for (int i = 0; kind == 2 && i < (list < 6 ? 16 : 64); ++i) {
      WriteGolomb(out, 1);
    }
  }
}

TEST(NalUnitsTest, FindsTheFieldFlagOfAnySps) {
  for (int seed = 0; seed < 5 * kSeeds; ++seed) {
    std::mt19937 random(seed);
    BitWriter out;
    const auto write_any = [&](uint32_t count) {
      for (uint32_t i = 0; i < count; ++i) {
        WriteGolomb(out, random() >> (2 + random() % 30));
      }
    };
    const bool high = random() % 2 == 0;
    out.Bits(0x67, 8).Bits(high ? 100 : 77, 8).Bits(30, 16);
    write_any(1);
    if (high) WriteHighProfileFields(random, out);
    write_any(1);
    const uint32_t order_type = random() % 3;
    WriteGolomb(out, order_type);
    if (order_type == 0) write_any(1);
    if (order_type == 1) {
      out.Bits(0, 1);
      write_any(2);
      WriteGolomb(out, 3);
      write_any(3);
    }
    write_any(1);
    out.Bits(0, 1);
    write_any(2);
    const bool fields = random() % 2 == 0;
    std::string escaped;
    int zeros = 0;
    for (const char byte : out.Bits(fields ? 0 : 1, 1).Bits(1, 1).bytes()) {
      if (zeros == 2 && static_cast<uint8_t>(byte) <= 3) {
        escaped.push_back('\3');
        zeros = 0;
      }
      escaped.push_back(byte);
      zeros = byte == 0 ? zeros + 1 : 0;
    }
    EXPECT_EQ(H264SpsAllowsFields(escaped), fields) << seed;
  }
}

}  // namespace
}  // namespace segue::packager
