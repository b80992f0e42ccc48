#include "common/model/disk_model.h"

#include <random>

#include "absl/strings/str_replace.h"
#include "common/runtime/text_file.h"
#include "tests/common/runtime/input_helpers.h"

namespace segue {
namespace {

TEST(DiskModel, BuiltInDrivesHaveThePapersFigures) {
  EXPECT_EQ(LoadDiskModel("reddy")->MeanReadTime(256 * 1024),
            absl::Milliseconds(64));
  const DiskModel barracuda = LoadDiskModel("barracuda").value();
  EXPECT_NEAR(absl::ToDoubleMilliseconds(barracuda.PositionTime(1)), 25.18,
              0.005);
  EXPECT_NEAR(absl::ToDoubleMilliseconds(barracuda.PositionTime(100.0 / 5288)),
              11.93, 0.005);
  const DiskModel deskstar = LoadDiskModel("deskstar").value();
  EXPECT_EQ(deskstar.zone_bytes_per_second.size(), 12);
  EXPECT_DOUBLE_EQ(deskstar.BytesPerSecond(0), 22.9e6);
  EXPECT_DOUBLE_EQ(deskstar.BytesPerSecond(1), 13.8e6);
  EXPECT_TRUE(LoadDiskModel("hdd")->delays);
  EXPECT_FALSE(LoadDiskModel("none")->delays);
  EXPECT_TRUE(Refuses(LoadDiskModel("floppy"), "barracuda"));
}

TEST(DiskModel, ADeepQueueOverlapsTheAccessTime) {
  const DiskModel nvme = LoadDiskModel("nvme").value();
  EXPECT_EQ(nvme.queue_depth, 8);
  EXPECT_EQ(nvme.PositionTime(0), absl::Microseconds(80));
  EXPECT_EQ(nvme.MeanReadTime(300'000), absl::Microseconds(10 + 100));
  EXPECT_EQ(LoadDiskModel("hdd")->queue_depth, 1);
}

constexpr char kDrive[] =
    "# From the data sheet\nname: Archive\nrpm: 6000\nrate: 180MB/s\n"
    "inner-rate: 90MB/s\nzones: 4\nmin-seek: 1.5ms\nmax-seek: 18ms\n";

TEST(DriveFile, ReadsTheSameFromAnEditorAndASpreadsheet) {
  const std::string sheet =
      "My "
      "drives;\r\nKey;Value;Notes\r\n;\r\nName;Archive\r\nRPM;6000;"
      "measured\r\nRate;180 "
      "MB/s\r\n"
      "Inner rate;90 MB/s\r\nZones;4\r\nMin seek;1,5 ms\r\nMax seek;18 ms\r\n";
  const std::string path = testing::TempDir() + "/drive.txt";
  for (const std::string& bytes :
       {std::string(kDrive), absl::StrReplaceAll(kDrive, {{":", " ="}}),
        Utf16(sheet, true, true)}) {
    ASSERT_TRUE(WriteTextFile(path, bytes).ok());
    const DiskModel drive = LoadDiskModel(path).value();
    EXPECT_EQ(drive.name, "Archive");
    EXPECT_EQ(drive.zone_bytes_per_second,
              (std::vector{180e6, 150e6, 120e6, 90e6}));
    EXPECT_NEAR(absl::ToDoubleMilliseconds(drive.PositionTime(0)), 6.5, 0.001);
    EXPECT_NEAR(absl::ToDoubleMilliseconds(drive.PositionTime(1)), 23, 0.001);
  }
}

TEST(DriveFile, FaultsNameTheirLine) {
  const auto with = [](absl::string_view from, absl::string_view to) {
    return ParseDriveFile(absl::StrReplaceAll(kDrive, {{from, to}}));
  };
  EXPECT_TRUE(Refuses(with("zones", "zoons"), "line 6: unknown key 'zoons'"));
  EXPECT_TRUE(
      Refuses(with("1.5ms", "0.5"),
              "line 7: min-seek must be under a second and have a unit"));
  EXPECT_TRUE(
      Refuses(with("zones: 4", "rpm: 1"), "line 6: rpm is given twice"));
  EXPECT_TRUE(Refuses(with("90MB", "900MB"), "line 5: inner-rate"));
  EXPECT_TRUE(
      Refuses(with("zones: 4", "version: 3"), "version must be 1 or 2"));
  EXPECT_TRUE(Refuses(with("zones: 4", "version: 1\nqueue-depth: 8"),
                      "line 7: queue-depth needs version 2"));
  EXPECT_TRUE(
      Refuses(with("zones: 4", "queue-depth: 0"), "line 6: queue-depth"));
  EXPECT_TRUE(Refuses(ParseDriveFile(""), "rate is missing"));
}

TEST(DriveFile, DamagedFilesAreRefusedOrGiveAUsableModel) {
  std::mt19937_64 random(1);
  constexpr absl::string_view kNoise = "0123456789e.,;:=#\"\n -";
  int accepted = 0;
  for (int i = 0; i < 3000; ++i) {
    std::string text = kDrive;
    for (int edits = 0; edits < 2; ++edits) {
      text[random() % text.size()] = kNoise[random() % kNoise.size()];
    }
    const absl::StatusOr<DiskModel> drive = ParseDriveFile(text);
    if (!drive.ok()) continue;
    ++accepted;
    EXPECT_GT(drive->MeanReadTime(65536), absl::ZeroDuration()) << text;
  }
  EXPECT_GT(accepted, 0);
}

}  // namespace
}  // namespace segue
