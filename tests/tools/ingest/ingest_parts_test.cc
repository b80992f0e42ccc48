// The options of an upload, and the confinement of a job's process.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdlib>
#include <random>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "tools/ingest/title_options.h"
#include "tools/system/confinement.h"
#include "tools/system/scratch_dir.h"
#include "tools/system/subprocess.h"

namespace segue::ingest {
namespace {

using ::testing::HasSubstr;

std::string Metadata(const http::Fields& fields) {
  std::string header;
  for (const auto& [key, value] : fields) {
    absl::StrAppend(&header, header.empty() ? "" : ",", key, " ",
                    absl::Base64Escape(value));
  }
  return header;
}

TEST(UploadMetadataTest, AnyValuesSurviveTheHeader) {
  std::mt19937 random(1);
  for (int round = 0; round < 1000; ++round) {
    http::Fields fields(random() % 5);
    for (auto& [key, value] : fields) {
      key = absl::StrCat("key", random() % 100);
      value.resize(random() % 20);
      for (char& byte : value) byte = static_cast<char>(random());
    }
    ASSERT_EQ(ParseUploadMetadata(Metadata(fields)).value(), fields);
  }
}

TEST(UploadMetadataTest, NamesTheClipAndTheQueryWins) {
  const std::string file = Metadata({{"filename", "films/Tür.v2.mkv"},
                                     {"filetype", "video/x-matroska"},
                                     {"audio_track", "2"}});
  EXPECT_EQ(OptionsOfUpload(file, {})->name, "Tür.v2");
  EXPECT_EQ(
      OptionsOfUpload(file + ", " + Metadata({{"name", "a/b"}}), {})->name,
      "a/b");
  EXPECT_EQ(OptionsOfUpload(file, {})->audio_track, 2);
  EXPECT_EQ(OptionsOfUpload(file, {{"audio_track", "3"}})->audio_track, 3);
  EXPECT_TRUE(OptionsOfUpload(file + ",salvage", {})->salvage);
}

TEST(UploadMetadataTest, ErrorsNameTheirCause) {
  for (const auto& [header, cause] : http::Fields{
           {"name talk.mov", "'name' is not Base64"},
           {"name YQ==\r\nSet-Cookie: a", "must be ASCII"},
           {Metadata({{"name", "a"}, {"audio_track", "0"}}), "audio_track"},
           {Metadata({{"name", "a"}, {"replace", "perhaps"}}), "true or false"},
           {Metadata({{"name", "a"}, {"renditions", "tall"}}), "renditions"}}) {
    EXPECT_THAT(std::string(OptionsOfUpload(header, {}).status().message()),
                HasSubstr(cause));
  }
}

TEST(ConfinementTest, AProgramReachesOnlyItsWorkingFolder) {
  if (!CanConfineFiles()) GTEST_SKIP() << "the kernel has no Landlock";
  const ScratchDir outer = ScratchDir::Create(testing::TempDir()).value();
  ASSERT_TRUE(MakeFolder(outer.path() + "/job").ok());
  ASSERT_TRUE(ReplaceFile(outer.path() + "/other", "text").ok());
  const auto runs = [](const std::string& script) {
    return RunProcess({"/bin/sh", "-c", script}).value().exit_code == 0;
  };
  const auto confined = [&] {
    return chdir((outer.path() + "/job").c_str()) == 0 &&
           runs("cat ../other") && DropCapabilities().ok() &&
           ConfineFiles({}).ok() && runs("echo a > own && cat own") &&
           !runs("cat ../other") && !runs("echo a > ../other") &&
           !runs("mkdir ../new");
  };
  EXPECT_EXIT(std::_Exit(confined() ? 0 : 1), testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace segue::ingest
