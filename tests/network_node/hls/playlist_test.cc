#include "network_node/hls/playlist.h"

#include <cmath>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/mp4/bytes.h"
#include "common/mp4/video_range.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "network_node/hls/master_playlist.h"
#include "network_node/hls/sound.h"
#include "network_node/hls/subtitles.h"
#include "network_node/hls/track_list.h"

namespace segue::hls {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

// Fragments of 1000 bytes after a header of 100. `keyframes` has a K for each
// that starts with one.
v1::ClipIndex Proto(const std::string& keyframes,
                    int64_t fragment_us = 500'500) {
  v1::ClipIndex proto;
  proto.set_header_bytes(100);
  proto.set_init_segment(std::string(40, 'i'));
  proto.mutable_video()->set_codec("avc1.64001f");
  proto.mutable_video()->set_width(1280);
  proto.mutable_video()->set_height(720);
  proto.mutable_audio()->set_codec("mp4a.40.2");
  for (const char kind : keyframes) {
    proto.add_fragment_bytes(1000);
    proto.add_fragment_duration_us(fragment_us);
    proto.add_fragment_keyframe_bytes(kind == 'K' ? 300 : 0);
  }
  return proto;
}

ClipIndex Index(const v1::ClipIndex& proto) {
  return ClipIndex::FromProto(proto).value();
}

TEST(PlaylistTest, SegmentsAreByteRangesThatStartOnKeyframes) {
  const ClipIndex index = Index(Proto("K.K.K.....K"));
  EXPECT_EQ(*MediaPlaylist({{&index, "video.mp4"}}), R"(#EXTM3U
#EXT-X-VERSION:6
#EXT-X-TARGETDURATION:3
#EXT-X-PLAYLIST-TYPE:VOD
#EXT-X-INDEPENDENT-SEGMENTS
#EXT-X-MAP:URI="video.mp4",BYTERANGE="40@60"
#EXTINF:2.002000,
#EXT-X-BYTERANGE:4000@100
video.mp4
#EXTINF:3.003000,
#EXT-X-BYTERANGE:6000@4100
video.mp4
#EXTINF:0.500500,
#EXT-X-BYTERANGE:1000@10100
video.mp4
#EXT-X-ENDLIST
)");
}

TEST(PlaylistTest, IFramesLastUntilTheNextAndHoldOnlyTheKeyframe) {
  const ClipIndex index = Index(Proto("K.K.."));
  const std::string text = *IFramePlaylist({{&index, "v"}});
  EXPECT_THAT(text, HasSubstr("#EXT-X-I-FRAMES-ONLY\n"));
  EXPECT_THAT(text,
              HasSubstr("#EXTINF:1.001000,\n#EXT-X-BYTERANGE:300@100\nv\n"
                        "#EXTINF:1.501500,\n#EXT-X-BYTERANGE:300@2100\nv\n"));
}

TEST(PlaylistTest, MasterGivesPeakAndAverageRatesAndCodecs) {
  v1::ClipIndex proto = Proto("KK", 2'000'000);
  proto.set_fragment_bytes(1, 3000);
  const ClipIndex index = Index(proto);
  const std::string text =
      *MasterPlaylist({{{{&index, "v"}}, "media", "iframes"}});
  EXPECT_THAT(text, HasSubstr("#EXT-X-STREAM-INF:BANDWIDTH=12000,"
                              "AVERAGE-BANDWIDTH=8000,CODECS=\"avc1.64001f,"
                              "mp4a.40.2\",RESOLUTION=1280x720\nmedia\n"));
  EXPECT_THAT(text, HasSubstr("CODECS=\"avc1.64001f\",RESOLUTION=1280x720,"
                              "URI=\"iframes\"\n"));
}

// A clip whose `colr` box has the given transfer characteristics.
ClipIndex TaggedClip(int transfer) {
  v1::ClipIndex proto = Proto("K");
  mp4::ByteWriter entry;
  entry.Open("hvc1").Zeros(mp4::kVideoFieldBytes).Open("colr").Bytes("nclx");
  entry.U16(9).U16(transfer).U16(9).U8(0).Close().Close();
  proto.mutable_video()->set_sample_entry(entry.Take());
  return Index(proto);
}

TEST(PlaylistTest, MasterGivesTheWidestVideoRangeOfItsClips) {
  const auto master = [](int first_transfer, int second_transfer) {
    const ClipIndex first = TaggedClip(first_transfer);
    const ClipIndex second = TaggedClip(second_transfer);
    return *MasterPlaylist(
        {{{{&first, "a"}, {&second, "b"}}, "media", "iframes"}});
  };
  EXPECT_THAT(master(1, 1), HasSubstr(",VIDEO-RANGE=SDR\nmedia"));
  EXPECT_THAT(master(1, 18), HasSubstr(",VIDEO-RANGE=HLG\nmedia"));
  EXPECT_THAT(master(16, 18), HasSubstr(",VIDEO-RANGE=PQ\nmedia"));
  EXPECT_THAT(master(2, 16), HasSubstr(",VIDEO-RANGE=PQ,URI="));
  EXPECT_THAT(master(1, 2), Not(HasSubstr("VIDEO-RANGE")));
}

TEST(PlaylistTest, MasterGivesTheHighestFrameRateButNotForIFrames) {
  v1::ClipIndex proto = Proto("K...K...");
  proto.mutable_fragment_video_samples()->Resize(8, 12);
  const ClipIndex constant = Index(proto);
  const std::string text =
      *MasterPlaylist({{{{&constant, "v"}}, "media", "iframes"}});
  EXPECT_THAT(text, HasSubstr(",FRAME-RATE=23.976\nmedia\n"));
  EXPECT_THAT(text, HasSubstr("1280x720,URI="));
  for (int i = 4; i < 8; ++i) proto.set_fragment_video_samples(i, 30);
  const ClipIndex variable = Index(proto);
  EXPECT_THAT(*MasterPlaylist({{{{&variable, "v"}}, "media", "iframes"}}),
              HasSubstr(",FRAME-RATE=59.940\n"));
}

TEST(PlaylistTest, SoundAloneHasNoIFrames) {
  v1::ClipIndex proto = Proto("KKK");
  proto.clear_video();
  const ClipIndex index = Index(proto);
  EXPECT_THAT(*MasterPlaylist({{{{&index, "v"}}, "media", "iframes"}}),
              testing::EndsWith("CODECS=\"mp4a.40.2\"\nmedia\n"));
  EXPECT_TRUE(absl::IsNotFound(IFramePlaylist({{&index, "v"}}).status()));
}

TEST(PlaylistTest, OpenKeyframesAreNotCalledIndependent) {
  v1::ClipIndex proto = Proto("K.K.");
  proto.add_open_keyframes()->set_fragment(2);
  const ClipIndex index = Index(proto);
  EXPECT_THAT(*MediaPlaylist({{&index, "v"}}), Not(HasSubstr("INDEPENDENT")));
}

TEST(PlaylistTest, PartOfAClipRunsFromAKeyframeToAFragmentsEnd) {
  const ClipIndex index = Index(Proto("K.K.K.K.", 500'000));
  EXPECT_THAT(
      *MediaPlaylist({{&index, "a", absl::Seconds(1.7), absl::Seconds(2.2)}}),
      testing::EndsWith("@60\"\n#EXTINF:1.500000,\n#EXT-X-BYTERANGE:3000@"
                        "2100\na\n#EXT-X-ENDLIST\n"));
}

TEST(PlaylistTest, UriCannotAddATag) {
  const ClipIndex index = Index(Proto("K"));
  EXPECT_THAT(*MediaPlaylist({{&index, "a\"\n#EXT-X-KEY"}}),
              HasSubstr("\na%22%0A%23EXT-X-KEY\n"));
}

TEST(PlaylistTest, ImpossiblePartsAreRefused) {
  const ClipIndex index = Index(Proto("K.", 500'000));
  v1::ClipIndex raw = Proto("K");
  raw.clear_init_segment();
  const ClipIndex not_video = Index(raw);
  EXPECT_TRUE(absl::IsInvalidArgument(MediaPlaylist({}).status()));
  EXPECT_TRUE(
      absl::IsInvalidArgument(MediaPlaylist({{&not_video, "v"}}).status()));
  EXPECT_TRUE(absl::IsInvalidArgument(
      MediaPlaylist({{&index, "v", absl::Seconds(0.5), absl::Seconds(0.5)}})
          .status()));
  EXPECT_TRUE(absl::IsOutOfRange(
      MediaPlaylist({{&index, "v", absl::Seconds(1)}}).status()));
}

TEST(PlaylistTest, DurationsAddUpExactlyAndNonePassesTheTarget) {
  for (int seed = 0; seed < 100; ++seed) {
    std::mt19937 random(seed);
    v1::ClipIndex proto = Proto(std::string(200, 'K'));
    for (int i = 1; i < 200; ++i) {
      proto.set_fragment_duration_us(i, 100'000 + random() % 500'000);
      if (random() % 5 != 0) proto.set_fragment_keyframe_bytes(i, 0);
    }
    const ClipIndex index = Index(proto);
    for (const auto make : {MediaPlaylist, IFramePlaylist}) {
      const std::string text = *make({{&index, "v"}});
      int64_t target = 0;
      int64_t total_us = 0;
      for (absl::string_view line : absl::StrSplit(text, '\n')) {
        if (absl::ConsumePrefix(&line, "#EXT-X-TARGETDURATION:")) {
          target = std::stoi(static_cast<std::string>(line));
        } else if (absl::ConsumePrefix(&line, "#EXTINF:")) {
          const double seconds = std::stod(static_cast<std::string>(line));
          ASSERT_LE(std::llround(seconds), target) << seed;
          total_us += std::llround(seconds * 1e6);
        }
      }
      EXPECT_EQ(absl::Microseconds(total_us), index.duration()) << seed;
    }
  }
}

ClipIndex SoundIndex(int fragments, const std::string& codec = "mp4a.40.2") {
  v1::ClipIndex proto = Proto(std::string(fragments, 'K'));
  proto.clear_video();
  proto.mutable_audio()->set_codec(codec);
  proto.mutable_audio()->set_channels(6);
  return Index(proto);
}

TEST(TracksTest, MasterListsEachTrackAndCountsTheAlternateSound) {
  const ClipIndex index = Index(Proto("KK", 2'000'000));
  const ClipIndex german = SoundIndex(8, "opus");
  const std::vector<SoundTrack> sound = {
      {{"en", "en", "Stereo"}, "en", {&index}},
      {{"de", "de", "Stereo"}, "de", {&german}, 500},
      {{"de.2", "de", ""}, "de.2", {&german}, 700}};
  EXPECT_THAT(*MasterPlaylist({{{{&index, "v"}}, "picture", "iframes", sound}},
                              {{{"de", "de", ""}, "all"},
                               {{"de.2", "de", "de", true}, "signs"}}),
              HasSubstr(R"(
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="sound0",LANGUAGE="en",NAME="Stereo",DEFAULT=YES,AUTOSELECT=YES,CHANNELS="1",URI="en"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="sound0",LANGUAGE="de",NAME="Stereo [de]",DEFAULT=NO,AUTOSELECT=YES,CHANNELS="6",URI="de"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="sound0",LANGUAGE="de",NAME="de.2",DEFAULT=NO,AUTOSELECT=NO,CHANNELS="6",URI="de.2"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="subtitles",LANGUAGE="de",NAME="de",DEFAULT=NO,AUTOSELECT=YES,FORCED=NO,URI="all"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="subtitles",LANGUAGE="de",NAME="de [forced]",DEFAULT=NO,AUTOSELECT=YES,FORCED=YES,URI="signs"
#EXT-X-STREAM-INF:BANDWIDTH=4700,AVERAGE-BANDWIDTH=4700,CODECS="avc1.64001f,mp4a.40.2,opus",RESOLUTION=1280x720,AUDIO="sound0",SUBTITLES="subtitles"
picture
)"));
}

TEST(TracksTest, NoTitleBreaksThePlaylistOrRepeatsAName) {
  const ClipIndex index = Index(Proto("K"));
  const std::vector<std::string> words = {"\"", "\n", "\r",  "\\",     "{",
                                          "$",  "#",  "EXT", "\u0085", "\u2028",
                                          "é",  ",",  " ",   "de"};
  for (int seed = 0; seed < 300; ++seed) {
    std::mt19937 random(seed);
    std::vector<SubtitleTrack> tracks(8, {{"de", "de"}, "uri"});
    for (SubtitleTrack& listed : tracks) {
      while (random() % 4 != 0)
        listed.track.title += words[random() % words.size()];
    }
    const std::string text =
        *MasterPlaylist({{{{&index, "v"}}, "media", "iframes"}}, tracks);
    std::set<std::string> names;
    for (const absl::string_view line : absl::StrSplit(text, '\n')) {
      if (!absl::StartsWith(line, "#EXT-X-MEDIA:")) continue;
      const std::vector<std::string> quoted = absl::StrSplit(line, '"');
      ASSERT_EQ(quoted.size(), 9) << seed;
      for (const char* harmful :
           {"\r", "\\", "{$", "#EXT", "\u0085", "\u2028"}) {
        ASSERT_THAT(quoted[5], Not(HasSubstr(harmful))) << seed;
      }
      names.insert(quoted[5]);
    }
    ASSERT_EQ(names.size(), tracks.size()) << seed;
    ASSERT_FALSE(names.contains("")) << seed;
  }
}

TEST(TracksTest, AlternateSoundIsByteRangesOnlyWhenItPlaysWhole) {
  const ClipIndex index = Index(Proto("K...K..."));
  const ClipIndex german = SoundIndex(8);
  const Part file{&german, "de", {}, {}, "de/"};
  EXPECT_THAT(*SoundPlaylist({{&index}}, {file}),
              HasSubstr("#EXT-X-BYTERANGE:4000@4100\nde\n#EXT-X-ENDLIST"));
  EXPECT_THAT(*SoundPlaylist({{&index, "v", absl::Seconds(3)}}, {file}),
              HasSubstr("#EXTINF:2.002000,\nde/sound-2002000-4004000-720720-"));
  const ClipIndex shorter = SoundIndex(5);
  EXPECT_THAT(*SoundPlaylist({{&index}}, {{&shorter}}),
              Not(HasSubstr("BYTERANGE")));
}

TEST(TracksTest, SubtitlesAreCutToEachPartAndFollowItsPlace) {
  const ClipIndex index = Index(Proto("K.K.K.K.K.", 500'000));
  const Part part{&index, "", absl::Seconds(1.2), absl::Seconds(3.9)};
  const auto cue = [](double from, double until, const std::string& text) {
    return TextCue{absl::Seconds(from), absl::Seconds(until), text};
  };
  const std::vector<TextCue> cues = {cue(0, 1, "before"), cue(0.5, 1.5, "<in>"),
                                     cue(3.5, 4.5, "out"), cue(4, 5, "after")};
  const auto follow = [&cues](const std::vector<Part>& parts) {
    const std::string playlist = *SubtitlePlaylist(parts);
    EXPECT_THAT(playlist, HasSubstr("TARGETDURATION:3\n"));
    std::vector<std::string> segments;
    for (const absl::string_view line :
         absl::StrSplit(playlist, '\n', absl::SkipEmpty())) {
      if (line[0] != '#')
        segments.push_back(SubtitleSegment::Parse(line).value().Write(cues));
    }
    return segments;
  };
  const auto written = [&cue](double start) {
    return WriteWebVtt({cue(start, start + 0.5, "<in>"),
                        cue(start + 2.5, start + 3, "out")}) +
           "\n";
  };
  EXPECT_THAT(follow({part}), testing::ElementsAre(written(1)));
  EXPECT_THAT(follow({part, part}),
              testing::ElementsAre(written(0), written(3)));
  for (const char* token : {"", "1-2", "2-1-0", "1-2--3", "1-2-x"}) {
    EXPECT_FALSE(SubtitleSegment::Parse(token).ok()) << token;
  }
}

// A subtitle track whose id ends in "!" is forced.
v1::ClipSummary Summary(const std::vector<std::string>& ids) {
  v1::ClipSummary summary;
  for (absl::string_view text : ids) {
    v1::SubtitleTrack& subtitles = *summary.add_subtitles();
    subtitles.set_forced(absl::ConsumeSuffix(&text, "!"));
    const std::string id(text);
    subtitles.set_id(id);
    v1::AudioTrack& sound = *summary.add_audio_tracks();
    sound.set_id(id);
    sound.set_language(id.substr(0, id.find('.')));
  }
  return summary;
}

std::vector<std::string> Ids(const std::vector<Track>& tracks) {
  std::vector<std::string> ids;
  ids.reserve(tracks.size());
  for (const Track& track : tracks)
    ids.push_back(track.id + (track.forced ? "!" : ""));
  return ids;
}

TEST(TracksTest, AStitchOffersEachLanguageOfItsClipsOnce) {
  using testing::ElementsAre;
  const v1::ClipSummary lone = Summary({"it"});
  const v1::ClipSummary first = Summary({"en", "de!", "de.2"});
  const v1::ClipSummary second = Summary({"de", "en-GB", "en-US", "fr"});
  EXPECT_THAT(ListSoundTracks({&lone, &lone}), testing::IsEmpty());
  EXPECT_THAT(Ids(ListSoundTracks({&lone, &first, &second})),
              ElementsAre("en", "de", "de.2", "en-US", "fr"));
  EXPECT_THAT(Ids(ListSubtitles({&lone, &first, &second})),
              ElementsAre("it", "en", "de!", "de.2", "en-US", "fr"));
  EXPECT_EQ(FindSubtitles(first, "de", false), &first.subtitles(2));
  EXPECT_EQ(FindSubtitles(second, "de", true), nullptr);
  EXPECT_EQ(FindSubtitles(lone, "de", false), nullptr);
}

TEST(SubtitleMaker, WritesTheSameHoweverTheStoredBytesArrive) {
  std::vector<TextCue> cues(9);
  for (int i = 0; i < std::ssize(cues); ++i) {
    cues[i] = {absl::Seconds(i), absl::Seconds(i + 1.5), "a < b\nc"};
  }
  const std::string stored = WriteWebVtt(cues);
  const SubtitleSegment segment{absl::Seconds(3), absl::Seconds(6), 360000};
  for (size_t step = 1; step <= stored.size(); ++step) {
    SubtitleMaker maker(segment, std::ssize(stored));
    std::string text;
    for (size_t at = 0; at < stored.size(); at += step) {
      text += maker.Take(absl::Cord(stored.substr(at, step))).value();
    }
    ASSERT_EQ(text, segment.Write(cues)) << step;
  }
}

}  // namespace
}  // namespace segue::hls
