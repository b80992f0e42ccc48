// Seeded tests of the splicer on made-up clips, whose samples are never
// decoded.
#include <random>
#include <string>
#include <vector>

#include "common/mp4/audio_encoding.h"
#include "common/mp4/bytes.h"
#include "common/mp4/fragment_header.h"
#include "common/mp4/init_segment.h"
#include "common/mp4/splicer.h"
#include "common/mp4/timescale.h"
#include "gtest/gtest.h"

namespace segue {
namespace {

using mp4::FragmentHeader;

constexpr int kFragments = 12;
constexpr uint32_t kSoundTicks = 7680;
constexpr uint32_t kPictureBytes = 2000;

struct MadeUpClip {
  ClipIndex Index() const { return ClipIndex::FromProto(proto).value(); }

  v1::ClipIndex proto;
  std::vector<std::string> fragments;
};

// Every third fragment starts with a keyframe.
MadeUpClip MakeUp(std::mt19937& random, bool video, bool audio) {
  MadeUpClip clip;
  v1::ClipIndex& index = clip.proto;
  if (video)
    index.mutable_video()->set_parameter_sets(std::string(random() % 2, 'p'));
  if (audio) *index.mutable_audio() = mp4::CommonAudioEncoding();
  index.set_reorder_delay_ticks(random() % 50000);
  index.set_init_segment(mp4::InitSegment(mp4::TracksOf(index)));
  const uint32_t frame_ticks = video ? 6000 + random() % 10000 : kSoundTicks;
  int64_t ticks = 0;
  int64_t heard = video ? random() % kSoundTicks : 0;
  for (int i = 0; i < kFragments; ++i) {
    FragmentHeader header{.keyframe = video && i % 3 == 0,
                          .video = {.decode_ticks = ticks},
                          .audio = {.decode_ticks = heard}};
    const size_t frames = 3 + random() % 10;
    ticks += frames * frame_ticks;
    header.video.samples.assign(
        video ? frames : 0,
        {frame_ticks, kPictureBytes, index.reorder_delay_ticks()});
    for (; audio && heard + kSoundTicks / 2 < ticks; heard += kSoundTicks) {
      header.audio.samples.push_back({kSoundTicks, 30});
    }
    const std::string head = header.Serialize();
    clip.fragments.push_back(head + std::string(header.video.Bytes(), 'v') +
                             std::string(header.audio.Bytes(), 'a'));
    index.add_fragment_bytes(clip.fragments.back().size());
    index.add_fragment_duration_us(frames * frame_ticks * 25 / 9);
    index.add_fragment_keyframe_bytes(
        i % 3 == 0 ? head.size() + (video ? kPictureBytes : 30) : 0);
    index.add_fragment_video_samples(header.video.samples.size());
    index.add_fragment_audio_samples(header.audio.samples.size());
  }
  return clip;
}

// Fails the test unless `fragment` is one whole, consistent fragment.
FragmentHeader Parse(const absl::Cord& fragment) {
  const std::string bytes(fragment);
  uint32_t counts[3] = {};
  const size_t moof_bytes = mp4::ByteReader(bytes).U32();
  for (size_t at = 24; at < moof_bytes;) {
    mp4::ByteReader traf(absl::string_view(bytes).substr(at));
    at += traf.U32();
    const uint32_t track = traf.Skip(16).U32();
    counts[track] = traf.Skip(36).U32();
  }
  FragmentHeader header = FragmentHeader::Read(bytes.substr(0, moof_bytes + 8),
                                               counts[1], counts[2])
                              .value();
  EXPECT_EQ(bytes.size(),
            moof_bytes + 8 + header.video.Bytes() + header.audio.Bytes());
  return header;
}

TEST(SplicerPropertyTest, AnyJumpsGiveATimelineWithoutHolesOrDrift) {
  for (int seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const std::vector<MadeUpClip> clips = {
        MakeUp(random, true, true), MakeUp(random, true, true),
        MakeUp(random, true, false), MakeUp(random, false, true)};
    Splicer splicer;
    int64_t heard = 0;
    uint32_t sequence = 0;
    for (int jump = 0; jump < 50; ++jump) {
      const MadeUpClip& clip = clips[random() % clips.size()];
      const ClipIndex index = clip.Index();
      const bool stills = random() % 5 == 0;
      const int first = static_cast<int>(random() % 4) * 3;
      const int end =
          first + 1 + static_cast<int>(random() % (kFragments - first));
      const absl::Duration before = splicer.end();
      ASSERT_EQ(splicer.Begin(index).starts_at, before);
      for (int i = first; i < end; i += stills ? 3 : 1) {
        const int64_t starts = mp4::ToTicks(splicer.end());
        const absl::Cord bytes(clip.fragments[i]);
        const FragmentHeader header = Parse(
            stills
                ? splicer.Still(
                      index, i,
                      bytes.Subcord(0, clip.proto.fragment_keyframe_bytes(i)),
                      absl::Milliseconds(130))
                : splicer.Fragment(index, i, bytes));
        ASSERT_EQ(header.sequence, ++sequence);
        if (clip.proto.has_video()) {
          ASSERT_EQ(header.video.decode_ticks, starts);
          ASSERT_EQ(header.video.samples[0].offset_ticks,
                    mp4::kMaxReorderTicks);
          ASSERT_EQ(starts + header.video.DurationTicks(),
                    mp4::ToTicks(splicer.end()));
        }
        ASSERT_EQ(header.audio.decode_ticks, heard);
        heard += header.audio.DurationTicks();
        ASSERT_NEAR(heard, mp4::ToTicks(splicer.end()), kSoundTicks + 1);
        if (i > first && !stills && clip.proto.has_audio()) {
          ASSERT_EQ(header.audio.samples.size(),
                    clip.proto.fragment_audio_samples(i));
        }
      }
    }
  }
}

TEST(SplicerPropertyTest, MismatchedIndexGivesNothingOrAWellFormedFragment) {
  int refused = 0;
  for (int seed = 0; seed < 2000; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    MadeUpClip clip = MakeUp(random, seed % 3 != 0, seed % 3 != 1);
    v1::ClipIndex& proto = clip.proto;
    std::string& bytes = clip.fragments[0];
    const auto any = [&]() -> uint32_t { return random() >> random() % 32; };
    switch (random() % 9) {
      case 0:
        proto.set_fragment_video_samples(0, any());
        break;
      case 1:
        proto.set_fragment_audio_samples(0, any());
        break;
      case 2:
        proto.clear_fragment_audio_samples();
        break;
      case 3:
        proto.set_reorder_delay_ticks(any());
        break;
      case 4:
        proto.mutable_audio()->set_sample_rate(any());
        break;
      case 5:
        proto.mutable_audio()->set_silence_samples(any());
        break;
      case 6:
        proto.add_open_keyframes()->set_leading_pictures(any());
        proto.mutable_open_keyframes(0)->add_slice_offsets(any());
        proto.mutable_open_keyframes(0)->add_slice_offsets(any());
        break;
      case 7:
        bytes.resize(random() % bytes.size());
        break;
      default:
        bytes[random() % 150] = static_cast<char>(random());
    }
    const ClipIndex index = clip.Index();
    Splicer splicer;
    splicer.Begin(index);
    for (const absl::Cord& out :
         {splicer.Fragment(index, 0, absl::Cord(bytes)),
          splicer.Still(index, 0, absl::Cord(bytes), absl::Seconds(1))}) {
      if (out.empty()) {
        ++refused;
      } else {
        Parse(out);
      }
    }
  }
  EXPECT_GT(refused, 500);
}

TEST(SplicerPropertyTest, AfterABadFragmentNothingComesUntilAKeyframe) {
  std::mt19937 random(1);
  const MadeUpClip clip = MakeUp(random, true, true);
  const ClipIndex index = clip.Index();
  Splicer splicer;
  splicer.Begin(index);
  EXPECT_FALSE(
      splicer.Fragment(index, 0, absl::Cord(clip.fragments[0])).empty());
  EXPECT_TRUE(splicer.Fragment(index, 1, absl::Cord("rubbish")).empty());
  EXPECT_TRUE(
      splicer.Fragment(index, 2, absl::Cord(clip.fragments[2])).empty());
  EXPECT_FALSE(
      splicer.Fragment(index, 3, absl::Cord(clip.fragments[3])).empty());
}

TEST(SplicerPropertyTest, SoundIsRestatedOnlyForFfmpeg) {
  std::mt19937 random(1);
  const MadeUpClip first = MakeUp(random, true, true);
  MadeUpClip next = first;
  next.proto.mutable_video()->set_sample_entry("other");
  next.proto.mutable_video()->set_parameter_sets("sets");
  *next.proto.mutable_audio() = mp4::AacEncoding("\x12\x08").value();
  const auto added_bytes = [&](Splicer::Player player) {
    Splicer splicer(player);
    splicer.Begin(first.Index());
    EXPECT_FALSE(splicer.Begin(next.Index()).init_segment.empty());
    const FragmentHeader header = Parse(splicer.Still(
        next.Index(), 0, absl::Cord(next.fragments[0]), absl::Seconds(1)));
    return header.video.Bytes() - kPictureBytes +
           header.audio.samples[0].bytes - header.audio.samples[1].bytes;
  };
  EXPECT_EQ(added_bytes(Splicer::Player::kFfmpeg), 4 + 7);
  EXPECT_EQ(added_bytes(Splicer::Player::kAny), 4);
}

TEST(SplicerPropertyTest, SamplesAreNotCopied) {
  std::mt19937 random(1);
  const MadeUpClip clip = MakeUp(random, true, false);
  const ClipIndex index = clip.Index();
  const std::string& stored = clip.fragments[0];
  Splicer splicer;
  splicer.Begin(index);
  const absl::Cord out =
      splicer.Fragment(index, 0, absl::MakeCordFromExternal(stored, [] {}));
  size_t shared = 0;
  for (const absl::string_view chunk : out.Chunks()) {
    if (chunk.end() == stored.data() + stored.size()) shared += chunk.size();
  }
  EXPECT_EQ(shared, kPictureBytes * clip.proto.fragment_video_samples(0));
}

TEST(SplicerPropertyTest, ClipsThatAreNotMp4PassThrough) {
  std::mt19937 random(1);
  MadeUpClip clip = MakeUp(random, true, true);
  clip.proto.clear_init_segment();
  const ClipIndex index = clip.Index();
  Splicer splicer;
  EXPECT_TRUE(splicer.Begin(index).init_segment.empty());
  EXPECT_EQ(splicer.Fragment(index, 0, absl::Cord("any bytes")), "any bytes");
  EXPECT_LT(absl::AbsDuration(splicer.end() - index.Time(1)),
            absl::Microseconds(3));
}

}  // namespace
}  // namespace segue
