#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include <csignal>
#include <cstdlib>
#include <random>
#include <string>

#include "absl/strings/str_cat.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/media/packaged_clip.h"
#include "tests/media/sample_media.h"

namespace segue {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

std::string Refusal(const std::string& path) {
  std::string message(TryPackage(path).status().message());
  EXPECT_THAT(message, Not(HasSubstr("\n")));
  return message;
}

const std::string& Plain() {
  static const std::string* const kPath =
      new std::string(MakeClip("plain.mp4"));
  return *kPath;
}

TEST(BadInputTest, WhatIsNotVideoIsRefused) {
  std::mt19937 random(1);
  std::string noise(20000, '\0');
  for (char& byte : noise) byte = static_cast<char>(random());
  std::string prose;
  for (int i = 0; i < 300; ++i) prose += "Dear diary, nothing happened.\n";
  for (const std::string& path :
       {WriteMedia("noise.mp4", noise), WriteMedia("noise.mp3", noise),
        WriteMedia("diary.txt", prose), WriteMedia("diary.mp4", prose),
        MakeMedia("photo.png", "-f lavfi -i testsrc2 -frames:v 1"),
        WriteMedia(
            "list.m3u8",
            absl::StrCat("#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n",
                         Plain(), "\n#EXT-X-ENDLIST\n"))}) {
    EXPECT_THAT(Refusal(path), HasSubstr("not a video or audio file")) << path;
  }
  EXPECT_EQ(Refusal(WriteMedia("words.srt",
                               "1\n00:00:00,000 --> 00:00:01,000\nHello\n")),
            "the file holds no video or audio");
}

TEST(BadInputTest, WhatIsNotAFileWithContentsIsRefused) {
  const std::string pipe = SamplePath("pipe.mp4");
  ASSERT_EQ(mkfifo(pipe.c_str(), 0600), 0);
  EXPECT_EQ(Refusal(pipe), "not a regular file");
  EXPECT_EQ(Refusal(WriteMedia("empty.mp4", "")), "the file is empty");
  EXPECT_THAT(Refusal(SamplePath("absent.mp4")), HasSubstr("No such file"));
}

struct Container {
  std::string name;
  std::string extension;
  std::string options;
};

class TruncatedFileTest : public testing::TestWithParam<Container> {};

TEST_P(TruncatedFileTest, IsRefusedThoughTheWholeFileIsTaken) {
  const std::string name = "clip." + GetParam().extension;
  const std::string path =
      MakeMedia(name, absl::StrCat("-i ", Plain(), " ", GetParam().options));
  EXPECT_EQ(TryPackage(path).status(), absl::OkStatus());
  const std::string bytes = ReadMedia(path);
  for (const size_t percent : {35, 70}) {
    const size_t size = bytes.size() * percent / 100 | 1;
    EXPECT_THAT(Refusal(WriteMedia(name, bytes.substr(0, size))),
                HasSubstr("the file is truncated"))
        << percent;
  }
}

INSTANTIATE_TEST_SUITE_P(
    Containers, TruncatedFileTest,
    testing::ValuesIn(std::vector<Container>{
        {"Mp4", "mp4", "-c copy"},
        {"FastStart", "mp4", "-c copy -movflags faststart"},
        {"Fragmented", "mp4", "-c copy -movflags frag_keyframe+delay_moov"},
        {"Matroska", "mkv", "-c copy"},
        {"LiveMatroska", "mkv", "-c copy -live 1"},
        {"TransportStream", "ts", "-c copy"},
        {"Camcorder", "m2ts", "-c:v copy -an"},
        {"ProgramStream", "mpg", "-an"},
        {"Avi", "avi", "-an"},
        {"Asf", "wmv", "-an"},
        {"Flv", "flv", "-c copy"},
        {"Wav", "wav", ""},
        {"Mp3", "mp3", ""},
        {"Flac", "flac", ""},
        {"Ogg", "opus", ""},
    }),
    [](const auto& info) { return info.param.name; });

TEST(BadInputTest, MissingFfmpegIsNamed) {
  const std::string& clip = Plain();
  const std::string path = std::getenv("PATH");
  setenv("PATH", SamplePath("nothing").c_str(), 1);
  const std::string refusal = Refusal(clip);
  setenv("PATH", path.c_str(), 1);
  EXPECT_THAT(refusal, HasSubstr("install FFmpeg"));
}

// A limit on the size of files stands in for a full disk. The lower one stops
// FFmpeg, and the higher one only the finished clip.
TEST(BadInputTest, FullScratchDiskIsNamed) {
  const rlim_t stored_bytes = PackagedClip::From(Plain()).video.size();
  rlimit before = {};
  getrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, SIG_IGN);
  for (const rlim_t bytes : {stored_bytes / 4, stored_bytes - 1}) {
    const rlimit limit = {bytes, before.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
    const absl::Status status = TryPackage(Plain()).status();
    setrlimit(RLIMIT_FSIZE, &before);
    EXPECT_THAT(std::string(status.message()),
                HasSubstr("scratch disk is full"));
  }
}

TEST(BadInputTest, CancellingAtAnyStageLeavesNoProcess) {
  for (const double stop_at : {0.0, 0.01, 0.6, 1.0}) {
    const auto progress = [&](double share) { return share < stop_at; };
    EXPECT_TRUE(absl::IsCancelled(
        TryPackage(Plain(), {.progress = progress}).status()));
    EXPECT_EQ(waitpid(-1, nullptr, WNOHANG), -1);
  }
}

}  // namespace
}  // namespace segue
